"""The Gaussian estimation problem, stated once, in floating point.

`Parameters` is the vector θ of everything that is estimated. A `Solver` turns θ into a state-space model and
a mean. A `Design` says when and with which inputs a unit is observed, and a `Dataset` holds independent
units, whose log-likelihoods and informations add. A `Problem` is the log-likelihood of a dataset in the
coordinates of a `ParameterTransform`. Every information matrix is inverted in `covariance`.
"""
