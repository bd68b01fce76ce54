"""Exact binomial intervals, and the schedules that decide what to measure next."""
