"""What each sheet, row and column of a table holds."""
