"""The marks of a workbook: number formats, error cells, and hidden rows and columns.

calamine reads only the values, so each file format has a small reader for these.
"""
