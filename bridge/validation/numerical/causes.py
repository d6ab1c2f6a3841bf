"""The usual mistakes behind a wrong information matrix, and any combination of them.

The computed matrix is tested for being c · P D M D Pᵀ, with c a number, P a permutation and D a diagonal of
signs. M is the exact matrix or its inverse, for the model or for the model as it is commonly misread.
"""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from afim.api import information
from afim.codegen.quantities import parameter_labels
from afim.errors import AfimError
from afim.model.formatting import join_names
from afim.model.kinds.lagged import SIGNS
from afim.model.model import Model, form_of
from afim.statespace.arrays import Array
from afim.statespace.floats import floats

_MATCH = 2e-4
"""The scaled error within which a mistake explains a matrix. It allows for entries printed to five digits."""
_SEARCH_STEPS, _LISTED = 20_000, 8


def scaled_errors(computed: Array, exact: Array) -> Array:
    """|computed − exact| over √(Fᵢᵢ Fⱼⱼ). The largest diagonal entry stands for one that is 0."""
    diagonal = np.abs(np.diag(exact))
    scales = np.sqrt(np.where(diagonal > 0, diagonal, diagonal.max() or 1))
    with np.errstate(over="ignore"):
        return np.asarray(np.abs(computed - exact) / scales / scales[:, None])


def likely_cause(model: Model, quantity: str, exact: Array, computed: Array) -> str | None:
    """A clause that names the mistakes, or None if no usual one explains the matrix."""
    if scaled_errors(computed, exact).max() <= 10 * _MATCH:
        return None
    if _is_triangle_of(computed, exact):
        return "only one triangle of the matrix is filled in"
    explanations = [
        causes
        for cause, matrix in _candidates(model, quantity, exact)
        if (causes := _explain(model, quantity, computed, matrix, cause))
    ]
    # A 1 × 1 matrix is a multiple of any other, so an unknown factor explains nothing there.
    # Nor does it if the matrix is so ill-conditioned that rounding errors all lie along one direction.
    known = [causes for causes in explanations if not any(c.startswith("a constant factor") for c in causes)]
    best = min(
        known or (explanations if len(exact) > 1 and _is_well_conditioned(exact) else []),
        key=len,
        default=None,
    )
    return "; and ".join(best) if best else None


def _is_well_conditioned(matrix: Array) -> bool:
    scales = np.sqrt(np.abs(np.diag(matrix))).clip(1e-150)
    return bool(np.linalg.cond(matrix / np.outer(scales, scales)) < 1e8)


def _is_triangle_of(computed: Array, exact: Array) -> bool:
    return any(scaled_errors(computed, part(exact)).max() <= _MATCH for part in (np.triu, np.tril))


def _candidates(model: Model, quantity: str, exact: Array) -> Iterator[tuple[list[str], Array]]:
    """Matrices that the user may have computed, each with the mistakes that give it."""
    matrices: list[tuple[list[str], Array]] = [([], exact)]
    for cause, keys in _misreadings(model):
        with contextlib.suppress(AfimError):  # the same numbers may not be a valid model when read so
            matrices.append(([cause], information(model.replace(**keys), quantity=quantity).to_numpy()))
    inverse = "the information" if quantity == "covariance" else "the covariance"
    for causes, matrix in matrices:
        yield causes, matrix
        with contextlib.suppress(np.linalg.LinAlgError):
            yield [*causes, f"it is the inverse, {inverse}"], np.linalg.inv(matrix).astype(float)


def _misreadings(model: Model) -> Iterator[tuple[str, dict[str, Any]]]:
    """Mistakes in reading the model, each with the keys of the model that is then computed."""
    keys = model.to_dict()
    for convention in SIGNS if "convention" in keys else ():
        if convention != model.convention:
            yield (
                f"it takes the model's numbers in the {convention} sign convention",
                {"convention": convention},
            )
    if model.dimension > 1 and "convention" in keys:
        yield (
            "it leaves out the noise covariance",
            {"covariance": np.eye(model.dimension, dtype=int).tolist()},
        )
        lags: dict[str, Any] = {key: np.array(keys[key], object) for key in ("ar", "ma") if key in keys}
        transposed = {key: each.swapaxes(1, 2).tolist() for key, each in lags.items() if each.ndim == 3}
        yield "it transposes the coefficient matrices", transposed


def _explain(
    model: Model, quantity: str, computed: Array, matrix: Array, causes: list[str]
) -> list[str] | None:
    """The mistakes, with any factor, order and signs that turn `matrix` into the `computed` one."""
    with np.errstate(all="ignore"):
        factor = float(np.trace(computed) / np.trace(matrix))
    if not (math.isfinite(factor) and factor) or (match := _match(computed / factor, matrix)) is None:
        return None
    order, signs = match
    names, causes = parameter_labels(model, quantity), list(causes)
    if abs(factor - 1) > _MATCH:
        causes.append(_factor_text(model, quantity, factor))
    if order != sorted(order):
        listed = f" ({', '.join(names[k] for k in order)})" if len(order) <= _LISTED else ""
        causes.append(f"another order of parameters{listed}")
    if min(signs) < 0:
        # Changing all signs changes nothing, so either set may be named: MA's usually differs, or the
        # smaller.
        sets = [[names[k] for k, sign in zip(order, signs, strict=True) if sign == side] for side in (-1, 1)]
        flipped = min(sets, key=lambda part: (not all(name.startswith("ma.") for name in part), len(part)))
        stems = sorted({name.partition(".")[0] for name in flipped})
        whole = len(flipped) == sum(name.partition(".")[0] in stems for name in names) and "." in flipped[0]
        which = (
            f"the {join_names([stem.upper() for stem in stems])} coefficients"
            if whole
            else join_names(flipped)
        )
        causes.append(f"it differentiates by {which} in another sign convention, with the opposite sign")
    return causes


def _match(computed: Array, matrix: Array) -> tuple[list[int], list[int]] | None:
    """An order and signs with computed[i, j] = sᵢ sⱼ matrix[orderᵢ, orderⱼ], by backtracking.

    Each position tries its own parameter first, so the order is changed only if that is needed.
    """
    size, scales = len(matrix), np.sqrt(np.abs(np.diag(matrix)))
    allowed = _MATCH * np.outer(scales, scales)
    stack: list[tuple[list[int], list[int]]] = [([], [])]
    for _ in range(_SEARCH_STEPS):
        if not stack:
            break
        order, signs = stack.pop()
        if (position := len(order)) == size:
            return order, signs
        same_diagonal = np.abs(np.diag(matrix) - computed[position, position]) <= np.diag(allowed)
        options = [int(k) for k in np.flatnonzero(same_diagonal) if k not in order]
        for k in sorted(options, key=lambda k: (k == position, -k)):
            row = matrix[k, order] * signs
            for sign in (-1, 1) if position else (1,):
                if (np.abs(sign * row - computed[position, :position]) <= allowed[k, order]).all():
                    stack.append(([*order, k], [*signs, sign]))
    return None


def _factor_text(model: Model, quantity: str, factor: float) -> str:
    """The factor in terms of the number of observations n and the noise variance, where it is one."""
    form = form_of(model)
    variance = float(floats(form.covariance)[0, 0]) if len(form.covariance) == 1 else 1.0
    powers = {0: "", 1: "the noise variance", -1: "1 over the noise variance"} if variance != 1 else {0: ""}
    for power, text in powers.items():
        if text and math.isclose(factor, variance**power, rel_tol=_MATCH):
            return f"a factor of {text}, {factor:.6g}"
    for power, text in powers.items():
        for side, name in (1, "n"), (-1, "1/n"):
            count = (abs(factor) / variance**power) ** side
            if factor > 0 and 2.5 < count < 1e15 and abs(count - round(count)) < min(_MATCH * count, 0.02):
                also = f", times {text}" if text else ""
                scope = "that of the whole study" if quantity == "sample" else "per observation"
                return f"a factor of {name}, for n = {round(count):,}{also}; afim's matrix is {scope}"
    if math.isclose(factor, -1, rel_tol=_MATCH):
        return "a factor of −1, as in the Hessian of the log-likelihood"
    return f"a constant factor of {factor:.6g}"
