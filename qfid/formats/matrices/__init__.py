"""Read a density matrix or a state vector from a table, a printout or an array."""
