"""Exact comparison of the results of several engines on one model."""
