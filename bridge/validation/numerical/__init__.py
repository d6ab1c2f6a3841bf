"""Checking other software: a matrix that was computed in floating point, against the exact one."""
