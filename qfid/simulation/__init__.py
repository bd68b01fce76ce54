"""The exact states of circuits, by classical simulation."""
