"""From circuits and matrices to `u` and `cx` gates: lowering, synthesis and their checks."""
