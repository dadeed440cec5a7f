"""From rows of observations to groups of similar rows, and their triangles."""
