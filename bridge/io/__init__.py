"""Observed series: read as people save them, checked, and transformed as a fitted model asks."""
