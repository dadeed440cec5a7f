"""Fuzzy random coefficients, and the expressions and inequalities that are made of them."""
