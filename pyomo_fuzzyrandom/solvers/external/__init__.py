"""The user's own LP or MILP solver, through Pyomo's interfaces."""
