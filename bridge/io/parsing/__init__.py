"""Parsing of the numbers and dates in single cells."""
