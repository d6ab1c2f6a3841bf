"""Time every method on every engine, as in Tables 1 and 2 of Mélard (2025)."""
