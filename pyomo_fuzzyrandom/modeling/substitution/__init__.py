"""Fuzzy random coefficients in the place of a model's own Params."""
