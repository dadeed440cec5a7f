"""Read a Pyomo model into arrays."""
