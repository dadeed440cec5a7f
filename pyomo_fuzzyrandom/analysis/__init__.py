"""Fronts, comparisons and plots, built on the steps of the method."""
