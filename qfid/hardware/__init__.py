"""What a device's description says: which instructions it takes, and which of its parts work.

Nothing here runs a circuit. A device is described by a Qiskit `Target`.
"""
