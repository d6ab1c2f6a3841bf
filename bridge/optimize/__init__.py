"""Numerical maximisation: the one optimiser, which every estimator uses, and finite differences."""
