"""The entry points, the plan that a user holds, and the choice of method."""
