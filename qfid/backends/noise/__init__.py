"""Noise: simulating that of a fake device, and lessening what it does to counts."""
