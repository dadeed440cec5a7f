"""Coefficients from CSV files, workbooks and DataFrames."""
