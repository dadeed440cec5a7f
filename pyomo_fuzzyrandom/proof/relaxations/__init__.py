"""The linear relaxation of the maximin problem, and the ranges that make it tight."""
