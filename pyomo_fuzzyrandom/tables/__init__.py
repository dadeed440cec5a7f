"""Coefficients from CSV files, workbooks and DataFrames.

These terms are used throughout:

    item       a label of the resulting vector, such as a crop
    key        a column that names the items
    part       one number that describes a fuzzy number, such as its center or low
    estimate   a cell that holds a whole fuzzy number, such as 90 ± 9
    figure     a cell that holds a number or an estimate
    odds       the scenarios' probabilities
    origin     the name of the file and sheet, for messages
"""
