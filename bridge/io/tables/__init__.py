"""Building a table of named columns, one row per time, from rows of cells or from a Python object."""
