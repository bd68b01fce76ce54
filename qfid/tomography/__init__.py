"""Settings and their counts in, an interval and an estimate out."""
