"""The set on which a model's information matrix is singular, in the plane of two symbols x and y."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import Any

from flint import arb, fmpq, fmpq_mpoly, fmpq_poly

from afim.algebra.precision import working_precision
from afim.algebra.scalars import to_float
from afim.algebra.stability import zeros
from afim.analysis.checking import Check, analysis_of
from afim.model.model import Model, form_of


def singular_set(model: Model, names: Sequence[str]) -> dict[str, Any]:
    """Return the singular set as JSON-serialisable `points` [x, y] and `curves`.

    A curve is a polynomial in x, y and the tangents of the `angles`, as a list of terms [coefficient, power
    of x, power of y, power of each tangent]. An angle is [factor, axis]: that multiple of x or y, or the
    factor itself if the axis is None. Isolated points are not computed for a model with angles; `incomplete`
    says whether some may then be missing.
    """
    check = Check(model.substitute({name: name for name in names}))
    x, y = map(check.model.symbols.index, names)
    angles = [
        [to_float(angle.unit / 2), angle.symbol and names.index(angle.symbol)]
        for angle in form_of(check.model).angles
    ]
    curves, points, incomplete = [], [], False
    for locus in analysis_of(check).local.singular_loci if check.identifiable else ():
        system = list(locus.polynomials)
        if len(system) == 1:
            (curve,) = system
            curves.append([[to_float(c), *map(int, (p[x], p[y], *p[2:]))] for p, c in curve.terms()])
            # An isolated real zero, as of x² + y², has no sign change, but the gradient vanishes there.
            system += [curve.derivative(0), curve.derivative(1)]
        if angles:
            incomplete |= len(locus.polynomials) > 1
        else:
            points += [[float(point[x]), float(point[y])] for point in _common_zeros(system)]
    return {"curves": curves, "angles": angles, "points": points, "incomplete": incomplete}


def _common_zeros(system: list[fmpq_mpoly]) -> list[tuple[arb, ...]]:
    """Enclose the real common zeros of bivariate polynomials with no common factor, by resultants."""
    first, *others = system
    combinations = (sum((p * k**i for i, p in enumerate(others)), first * 0) for k in range(1, 100))
    second = next((combination for combination in combinations if first.gcd(combination).is_constant()), None)
    if second is None:
        return []
    coordinates = []
    for axis in (0, 1):
        univariate = [p for p in (first, second) if p.degrees()[1 - axis] == 0]
        eliminated = univariate[0] if univariate else first.resultant(second, 1 - axis)
        terms = {int(powers[axis]): c for powers, c in eliminated.terms()}
        roots = zeros(fmpq_poly([terms.get(k, fmpq()) for k in range(max(terms) + 1)]))
        coordinates.append([root.real for root, _ in roots if root.imag.is_zero()])
    with working_precision(53):
        return [
            point for point in itertools.product(*coordinates) if all(_may_vanish(p, point) for p in system)
        ]


def _may_vanish(polynomial: fmpq_mpoly, point: tuple[arb, ...]) -> bool:
    """Return whether the polynomial's value at the point, in ball arithmetic, contains zero."""
    total = arb(0)
    for powers, coefficient in polynomial.terms():
        term = arb(coefficient)
        for value, power in zip(point, powers, strict=True):
            for _ in range(power):  # `**` is not finite for a ball that contains 0
                term *= value
        total += term
    return total.contains(arb(0))
