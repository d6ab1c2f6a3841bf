"""The covariance matrix of modified moment estimates, with the enclosed standard errors on its diagonal."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from flint import arb
from scipy.linalg import toeplitz

from afim.algebra.precision import working_precision
from afim.estimation.mmm.fixed_point import arma11_covariance
from afim.inference.covariance import covariance_from_matrix
from afim.inference.solver import Solver
from afim.model.model import Model, form_of
from afim.model.record import ParameterCovariance


def moment_covariance(model: Model, standard_errors: Mapping[str, float]) -> ParameterCovariance:
    form = form_of(model)
    process = Solver(form).discrete()
    ar = process.ar[:, 0, 0]
    if form.ma:
        with working_precision(128):
            of_ar, of_ma, cross = map(float, arma11_covariance(arb(-ar[1]), arb(process.ma[1, 0, 0])))
        cross *= -form.ar[0].sign * form.ma[0].sign
        matrix = np.array([[of_ar, cross], [cross, of_ma]])
    else:  # the inverse of the information, by the Gohberg–Semencul formula
        early, late = np.tril(toeplitz(ar[:-1])), np.tril(toeplitz(ar[:0:-1]))
        matrix = early @ early.T - late @ late.T
    scales = np.array(list(standard_errors.values())) / np.sqrt(np.diag(matrix))
    return covariance_from_matrix(model.parameters, matrix * np.outer(scales, scales), "moments")
