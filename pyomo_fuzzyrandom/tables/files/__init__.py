"""Files of any kind, as sheets of cells."""
