"""Check the conditions for the information to exist: stationarity, invertibility, a valid covariance."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import reduce
from itertools import islice

from flint import fmpq, fmpq_poly

from afim.algebra import matrices
from afim.algebra.matrices import Matrix
from afim.algebra.precision import working_precision
from afim.algebra.rational_functions import Field
from afim.algebra.scalars import format_digits, format_exact, substitute
from afim.algebra.stability import lag_determinant, zeros, zeros_outside_disc
from afim.errors import ModelError
from afim.model.form import CoefficientIndex, Factor, Form
from afim.model.formatting import polynomial_text

TITLES = {
    "ar": "AR",
    "ma": "MA",
    "seasonal.ar": "seasonal AR",
    "seasonal.ma": "seasonal MA",
    "exog.ar": "input's AR",
}


def generic_points(field: Field) -> Iterator[dict[str, fmpq]]:
    """An endless, reproducible sequence of pseudo-random rational values for the symbols."""
    import random

    source = random.Random(0)
    while True:
        yield {name: fmpq(source.getrandbits(60) + 1, 2**61 - 1) for name in field.symbols}


def at_generic_points(
    lags: Sequence[Matrix], field: Field, known: Mapping[str, fmpq]
) -> Iterator[list[Matrix]]:
    """The matrices at three pseudo-random values of the symbols that are not `known`."""
    for point in islice(generic_points(field), 3):
        values = {**point, **known}
        yield [[[substitute(value, values) for value in row] for row in lag] for lag in lags]


def check_covariance(matrix: Matrix, key: str, *, definite: bool) -> None:
    """Require a symmetric matrix that is positive definite or, if not `definite`, semidefinite."""
    for r, row in enumerate(matrix):
        for c in range(r):
            if row[c] != matrix[c][r]:
                raise ModelError(
                    f"{key}: not symmetric: row {r + 1}, column {c + 1} is {format_exact(row[c])}, "
                    f"but row {c + 1}, column {r + 1} is {format_exact(matrix[c][r])}",
                    key,
                )
        variance = row[r]
        if isinstance(variance, fmpq) and (variance < 0 or (variance == 0 and definite)):
            place = f", row {r + 1}, column {r + 1}" if len(matrix) > 1 else ""
            raise ModelError(f"{key}{place}: a variance must be positive, not {format_exact(variance)}", key)
    block = numeric_indices(matrix)
    sign = submatrix_eigenvalue_sign(matrix, block)
    if sign < 0:
        raise ModelError(f"{key}: not positive definite: it has a negative eigenvalue", key)
    if definite and (sign == 0 or (len(block) < len(matrix) and _always_singular(matrix))):
        raise ModelError(f"{key}: not positive definite: it is singular", key)


def numeric_indices(matrix: Matrix) -> list[int]:
    """The indices of a principal submatrix without symbols, chosen greedily."""
    indices: list[int] = []
    for r, row in enumerate(matrix):
        if all(isinstance(row[c], fmpq) for c in (*indices, r)):
            indices.append(r)
    return indices


def submatrix_eigenvalue_sign(matrix: Matrix, indices: Sequence[int]) -> int:
    """The sign of the least eigenvalue of a principal submatrix; 1 if it is empty."""
    return (
        matrices.least_eigenvalue_sign([[matrix[r][c] for c in indices] for r in indices]) if indices else 1
    )


def asymmetric_cell(form: Form) -> CoefficientIndex | None:
    """An entry of Σ whose derivative by some parameter differs from that of the transposed entry."""
    for derivatives in form.jacobian:
        for cell, derivative in derivatives.items():
            if cell.key == "covariance" and derivatives.get(cell.transposed()) != derivative:
                return cell
    return None


def _always_singular(matrix: Matrix) -> bool:
    field = matrices.field_of(matrix)
    assert field is not None
    return matrices.determinant(next(at_generic_points([matrix], field, {}))[0]) == 0


def _stability_polynomial(factor: Factor) -> fmpq_poly:
    """det(I + Σ Mⱼ zʲ). With symbols, a polynomial that is unstable only if that is for all their values."""
    lags = factor.values
    field = next(filter(None, map(matrices.field_of, lags)), None)
    if field is None:
        return factor.determinant
    samples = [lag_determinant(sample) for sample in at_generic_points(lags, field, {})]
    # The leading coefficient is the product of the inverse roots.
    leading = {sample.leading_coefficient() for sample in samples}
    if len(leading) == 1 and abs(leading.pop()) >= 1 and samples[0].degree() > 0:
        return samples[0]
    common = reduce(fmpq_poly.gcd, samples)
    return common / common[0]


def first_unstable_factor(form: Form) -> tuple[Factor, fmpq_poly] | None:
    for factor in (*form.ar, *form.ma, *form.input_ar):
        determinant = _stability_polynomial(factor)
        if not zeros_outside_disc(determinant):
            return factor, determinant
    return None


def unstable_message(factor: Factor, determinant: fmpq_poly) -> str:
    quality = "invertible" if factor.key.endswith("ma") else "stationary"
    name = f"the {TITLES[factor.key]} polynomial"
    if len(factor.values[0]) > 1:
        name = f"the determinant of {name}"
    else:
        name += " " + polynomial_text([fmpq(1), *(lag[0][0] for lag in factor.values)], "z", factor.period)
    if any(map(matrices.field_of, factor.values)):
        return f"{factor.key}: not {quality}: whatever the symbols are, {name} has a root with |z| ≤ 1"
    reduced, spacing = determinant.deflation()
    with working_precision(64):
        modulus = min(abs(root).mid() for root, _ in zeros(reduced)).root(spacing * factor.period)
    message = f"{factor.key}: not {quality}: {name} has a root of modulus {format_digits(modulus)}"
    message += ", and every root must lie outside the unit circle"
    if determinant(1) == 0 and quality == "stationary":
        message += "; for a unit root, give the model of the differenced series"
    return message
