"""Turn the outcome of the maximin solve into a checked plan, notes and duals."""
