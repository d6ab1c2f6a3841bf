"""Estimating models from data, and taking over those that statsmodels has estimated."""
