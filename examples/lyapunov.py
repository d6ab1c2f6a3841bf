"""The information matrix of an ARMA model in floating point, by SciPy's Lyapunov solver.

afim sweep --against examples/lyapunov.py:information
"""

import numpy as np
from scipy.linalg import block_diag, companion, solve_discrete_lyapunov


def information(model):
    """The covariance of the lags of two autoregressions that are driven by the same noise."""
    arrays = model.coefficients("statsmodels")
    polynomials = [np.r_[1, lags] for lags in (-arrays.ar, arrays.ma) if len(lags)]
    transition = block_diag(*map(companion, polynomials))
    loading = np.concatenate([np.eye(len(polynomial) - 1)[0] for polynomial in polynomials])
    return solve_discrete_lyapunov(transition, np.outer(loading, loading))
