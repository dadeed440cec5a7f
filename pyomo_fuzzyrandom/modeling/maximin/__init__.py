"""The maximin problem as Pyomo constraints."""
