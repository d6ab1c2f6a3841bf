"""Sequences filtered by the denominator of a study's transfer functions: autocovariances and inputs."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from flint import arb, fmpq

from afim.algebra import matrices
from afim.algebra.polynomials import Polynomial, inverse_modulo
from afim.analysis.studies.rules import Rule


def continued(start: Sequence[Any], divisor: Polynomial, values: Sequence[Any]) -> list[Any]:
    """The solution x of divisor(L) x = values that follows the values `start`, which has one for each lag."""
    path, terms = list(start), [(lag, c) for lag, c in enumerate(divisor.coeffs()) if lag and c != 0]
    for value in values:
        path.append((value - sum((c * path[-lag] for lag, c in terms), fmpq())) / divisor[0])
    return path[len(start) :]


def quotient(values: Sequence[Any], divisor: Polynomial) -> list[Any]:
    """The solution x of divisor(L) x = values that starts from 0."""
    return continued([fmpq()] * divisor.degree(), divisor, values)


def autocovariances(stable: Polynomial, integrating: Polynomial, reach: int) -> list[Any]:
    """Those of unit white noise over both polynomials, at lags from −`reach` to `reach`.

    With unit roots they are generalised autocovariances, which give the right covariance to all contrasts:
    any ρ serves for which D(L) D(1/L) ρ are the stationary ones, where D is `integrating`. And D(1/z) is
    ±D(z)/z^degree.
    """
    size, order = stable.degree() + 1, integrating.degree()
    yule_walker: list[list[Any]] = [[fmpq()] * size for _ in range(size)]
    for k in range(size):
        for lag, coefficient in enumerate(stable.coeffs()):
            yule_walker[k][abs(k - lag)] += coefficient
    gamma = [row[0] / stable[0] for row in matrices.inverse(yule_walker)]
    gamma += continued(gamma, stable, [fmpq()] * reach)
    delayed = [integrating[order] * gamma[abs(k)] for k in range(-reach, reach + 1)]
    return quotient([fmpq()] * order + delayed, integrating**2)[: len(delayed)]


def settled(rule: Rule, stable: Polynomial, times: range) -> list[Any]:
    """An input divided by the `stable` polynomial, with its whole past. No event precedes the `times`.

    In the past the input satisfies a recurrence, so dividing is multiplying by an inverse modulo that.
    """
    start: list[Any] = [fmpq()] * stable.degree()
    if not rule.is_event:
        weights = inverse_modulo(stable, rule.recurrence())
        past = _values(rule, range(times[0] - len(start) - weights.degree(), times[0]))
        start = [filtered(weights, past, weights.degree() + k) for k in range(len(start))]
    return continued(start, stable, _values(rule, times))


def filtered(polynomial: Polynomial, path: Sequence[Any], index: int) -> Any:
    """One value of polynomial(L) path."""
    return sum((c * path[index - lag] for lag, c in enumerate(polynomial.coeffs()) if c != 0), fmpq())


def _values(rule: Rule, times: range) -> list[Any]:
    """Rational numbers, or for a sine balls."""
    return list(map(arb.sin_pi_fmpq, rule.half_turns(times)) if rule.name == "sine" else rule.values(times))
