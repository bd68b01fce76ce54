"""The entry points, the plan that they make, and the choice of method."""
