"""Good plans where there are integer variables."""
