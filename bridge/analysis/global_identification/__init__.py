"""Global identification: every other admissible point that gives the same process."""
