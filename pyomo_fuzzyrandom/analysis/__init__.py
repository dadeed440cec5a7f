"""Pareto fronts, comparisons of plans, and plots."""
