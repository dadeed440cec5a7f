"""A Pyomo model as arrays."""
