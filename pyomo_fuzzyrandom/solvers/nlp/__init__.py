"""Smooth nonlinear programs, on Ipopt or the user's own solver."""
