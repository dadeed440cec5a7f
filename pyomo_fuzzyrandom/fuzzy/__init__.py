"""Scenarios, shapes, goals and degrees: NumPy only, no Pyomo."""
