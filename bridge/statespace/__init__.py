"""Models in floating point: the state-space form and the Kalman filter.

Likelihoods, forecasts, simulation and the finite-sample information all use them. Terms follow Durbin and
Koopman (2012), Time Series Analysis by State Space Methods: Z is the design matrix, T the transition matrix,
P the variance of the predicted state, v the innovations and F their covariance. A diffuse state is one whose
initial value has infinite variance.
"""
