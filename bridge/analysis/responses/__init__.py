"""Impulse responses and forecast-error variance shares, as functions of the parameters."""
