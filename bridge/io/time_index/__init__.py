"""Finding the time of each row of a table, and checking the order and spacing of those times."""
