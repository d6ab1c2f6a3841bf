"""Forecasts and simulated paths, for every family by one route."""
