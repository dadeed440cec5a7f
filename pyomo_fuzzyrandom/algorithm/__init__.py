"""The calls, and the paper's three steps."""
