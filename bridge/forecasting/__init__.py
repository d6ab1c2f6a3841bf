"""Forecasts for every kind of model, computed by the Kalman filter from its state-space form."""
