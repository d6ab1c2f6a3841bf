"""Exact numbers, rational functions, polynomials and matrices, built on FLINT. No time-series code."""
