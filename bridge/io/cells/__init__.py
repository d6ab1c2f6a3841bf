"""Splitting a text file or a workbook into rows of cells."""
