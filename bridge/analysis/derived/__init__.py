"""Functions of the parameters: whether each is identifiable, and the precision of its estimate."""
