"""Checks of the engines against each other: comparisons, benchmarks, and sweeps over many models."""
