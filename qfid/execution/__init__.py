"""From circuits to counts. Nothing here knows about fidelity."""
