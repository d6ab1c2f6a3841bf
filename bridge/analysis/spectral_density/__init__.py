"""The spectral density of a general linear model A(L) w = B(L) ε, and its derivatives by the parameters.

The modules form it exactly as a rational function of z, evaluate it at points, and locate its poles and zeros
relative to the unit circle.
"""
