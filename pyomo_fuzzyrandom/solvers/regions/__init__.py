"""A feasible region as arrays, and its scaling."""
