"""A feasible region as arrays, and its units."""
