"""Global identification: the admissible points that are observationally equivalent to a model."""
