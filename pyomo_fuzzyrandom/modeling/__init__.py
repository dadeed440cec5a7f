"""Coefficients, expressions, components, model to arrays, and the block."""
