"""The devices of providers other than IBM, each reached through its own Qiskit client."""
