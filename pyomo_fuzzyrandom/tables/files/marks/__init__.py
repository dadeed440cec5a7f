"""What calamine does not tell of a workbook's cells: formats, errors, and what is hidden."""
