"""The calls that a script makes to its engine's integrator, and their exact values.

A backend's `trace.j2` is run before the script. It replaces the integrator by a function that prints

    AFIM CALL <the integrand as a rational function of z = exp(i t)> ; <the integrand> ; <from> ; <to>

for each integral over one period in t, and returns 0.
"""

from __future__ import annotations

from typing import NamedTuple

from flint import fmpq, fmpq_poly

from afim.algebra.rational_functions import Scalar, field
from afim.algebra.stability import zeros_outside_disc
from afim.engines.transcript import read_entry
from afim.errors import EngineError

_MARK = "AFIM CALL "
_FIELD = field(("z",))


class IntegralCall(NamedTuple):
    """The arguments, in the engine's own language, and the exact integral divided by 2π."""

    integrand: str
    lower: str
    upper: str
    mean: fmpq


def traced_calls(output: str) -> list[IntegralCall]:
    """The distinct calls whose exact value is known, the shortest first."""
    calls = []
    for line in dict.fromkeys(map(str.strip, output.splitlines())):
        parts = line.removeprefix(_MARK).split(" ; ")
        if line.startswith(_MARK) and len(parts) == 4:
            try:
                mean = mean_over_circle(read_entry(parts[0], {"z": _FIELD.symbol("z")}))
            except EngineError:  # it holds the model's symbols, or is not rational
                continue
            if mean is not None:
                calls.append(IntegralCall(parts[1], parts[2], parts[3], mean))
    return sorted(calls, key=lambda call: len(call.integrand))


def mean_over_circle(function: Scalar) -> fmpq | None:
    """The mean of a rational function over the unit circle: the sum of the residues of f(z)/z inside it.

    None if an irreducible factor of the denominator has zeros on both sides of the circle, or on it.
    """
    numerator, denominator = (
        sum((fmpq_poly([0] * int(k) + [c]) for (k,), c in part.terms()), fmpq_poly())
        for part in _FIELD.parts(function)
    )
    denominator *= fmpq_poly([0, 1])
    inside = fmpq_poly([1])
    for factor, multiplicity in denominator.factor()[1]:
        if factor[0] == 0 or zeros_outside_disc(fmpq_poly(factor.coeffs()[::-1])):
            inside *= factor**multiplicity
        elif not zeros_outside_disc(factor):
            return None
    # The partial fraction over `inside` is r/inside, and its residues sum to the coefficient of 1/z.
    divisor, inverse, _ = (denominator // inside).xgcd(inside)
    remainder = numerator * inverse % inside / divisor[0]
    degree = inside.degree()
    return remainder[degree - 1] / inside[degree]
