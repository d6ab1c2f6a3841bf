"""Analyses of a model that need no data: information, identifiability, precision, sample size, spectra."""
