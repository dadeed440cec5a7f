"""Chance constraints: inequalities between fuzzy random expressions, as ordinary rows."""
