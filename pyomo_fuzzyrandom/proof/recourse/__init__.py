"""The scenario subproblems of a model with stages, and the cuts that they give."""
