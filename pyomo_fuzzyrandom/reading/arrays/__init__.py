"""The variables, constraints and objectives of a model, as arrays."""
