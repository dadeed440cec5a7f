"""Bounds and certificates."""
