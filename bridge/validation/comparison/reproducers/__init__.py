"""Reproducers: the smallest script that shows an engine's wrong answer, for a bug report."""
