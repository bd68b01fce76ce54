"""Settings and their counts in, an interval and an estimate out.

These are plain functions of data, which know no plan, run or backend. Start with `samples.py`,
which holds the data, then `intervals.py` for what it proves and `likelihood.py` for what it
suggests. docs/proofs/measurement.md has the proofs.
"""
