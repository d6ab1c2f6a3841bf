"""Signs that a sample is too short for the normal approximation to its estimates."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from afim.inference.constrained import covariance_rows
from afim.inference.solver import Solver
from afim.model.record import Caution, ParameterCovariance
from afim.statespace import operators
from afim.statespace.arrays import Array
from afim.statespace.rank import unit_columns

_LEAST_DISTANCE = 3  # standard errors between a root and the unit circle
_PARAMETERS, _STATES = 50, 60  # beyond which this would cost more than the covariance did


def find_cautions(solver: Solver, covariance: ParameterCovariance) -> tuple[Caution, ...]:
    count = solver.parameters.nonlinear
    if covariance.confounded or covariance.matrix is None or count > _PARAMETERS:
        return ()
    block = np.array(covariance.block(solver.parameters.names[:count]), float)
    axes = operators.square_root(np.nan_to_num(block)).T  # a parameter with no standard error stays put
    return (
        *_roots_near_unit_circle(solver, axes),
        *_variances_near_zero(solver, covariance),
    )


def _roots_near_unit_circle(solver: Solver, axes: Array) -> Iterator[Caution]:
    """The rows of `axes` move the nonlinear parameters by independent standard errors."""
    form, count = solver.form, len(axes)
    if not form.time.is_discrete or all(cell.key == "covariance" for row in form.jacobian for cell in row):
        return
    # A quarter of a standard error each way, so that twice a difference is the effect of a whole one.
    points = solver.parameters.values[:count] + np.vstack([np.zeros(count), axes / 4, -axes / 4])
    for key, coefficients, unit_roots in _lag_polynomials(solver, points):
        roots = [operators.inverse_roots(lags) for lags in np.nan_to_num(coefficients)]
        # Those that the model puts on the circle are not estimated.
        roots = [each[np.abs(np.abs(each) - 1).argsort()[unit_roots:]] for each in roots]
        largest = max(roots[0], key=abs, default=0)
        if not 0 < abs(largest) < 0.999:
            continue
        # One series' polynomial is linear in its coefficients, so its value at the nearest point of the
        # circle is more nearly normal than its root is. A determinant has no such advantage.
        combine = np.prod if form.dimension == 1 else np.min
        distance, *perturbed = (combine(np.abs(1 - each * abs(largest) / largest)) for each in roots)
        changes = np.subtract(perturbed[:count], perturbed[count:])
        if distance < _LEAST_DISTANCE * (standard_error := 2 * float(np.linalg.norm(changes))):
            # Equations have no named factors, so the parameter most correlated with the root is named.
            correlations = np.abs(changes @ unit_columns(axes)[0])
            correlations[list(covariance_rows(solver))] = -1
            closest = solver.parameters.names[int(correlations.argmax())]
            names = (key,) if form.monic else (key, closest)
            yield Caution("root_near_unit_circle", names, round(float(distance / standard_error), 3))


def _lag_polynomials(solver: Solver, points: Array) -> Iterator[tuple[str, Array, int]]:
    """Each small polynomial's key, coefficients from lag 1 at the points, and number of unit roots."""
    form = solver.form
    if form.monic:
        for factor in (*form.ar, *form.ma):
            if len(factor.values) * form.dimension <= _STATES:
                yield factor.key, solver.coefficients(factor, points), 0
    elif solver.discrete().states <= _STATES:
        process = solver.discrete(points)
        yield "ar", process.ar[:, 1:], 0 if solver.unit_roots is None else len(solver.unit_roots) - 1
        if process.ma.shape[-2:] == (1, 1) and process.ma[:, 0].all():
            yield "ma", process.ma[:, 1:] / process.ma[:, :1], 0


def _variances_near_zero(solver: Solver, covariance: ParameterCovariance) -> Iterator[Caution]:
    parameters, errors = solver.parameters, covariance.standard_errors
    ratios = {
        name: float(parameters.values[index]) / errors[name]
        for index in covariance_rows(solver)
        if index < len(solver.form.parameters) and (name := parameters.names[index]) in errors
    }
    if near := tuple(name for name, ratio in ratios.items() if ratio < 2):
        yield Caution("variance_near_zero", near, round(min(ratios.values()), 3))
