"""From circuits to counts, behind one protocol. Nothing here knows of fidelity."""
