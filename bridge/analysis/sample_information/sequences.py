"""Sequences filtered by the denominator of a study's transfer functions: autocovariances and inputs."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from flint import arb, fmpq

from afim.algebra import matrices
from afim.algebra.polynomials import Polynomial, inverse_modulo, polynomial
from afim.analysis.sample_information.design import Rule

_ONE = polynomial([1])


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
    if (recurrence := _recurrence(rule)) is not None:
        weights = list(enumerate(inverse_modulo(stable, recurrence).coeffs()))
        earlier = range(times[0] - len(start), times[0])
        start = [sum((c * _value(rule, t - lag) for lag, c in weights), fmpq()) for t in earlier]
    return continued(start, stable, [_value(rule, t) for t in times])


def _recurrence(rule: Rule) -> Polynomial | None:
    if rule.name in ("indicator", "ramp"):
        return None
    if rule.name == "trend":
        return polynomial([1, -1]) ** (rule.integers[0] + 1)
    period = {"listed": 1, "periodic": len(rule.numbers), "sine": int(rule.numbers[0].p)}[rule.name]
    return _ONE - _ONE.left_shift(period)


def _value(rule: Rule, t: int) -> Any:
    """A fraction, or for a sine a ball."""
    name, integers, numbers = rule
    if name == "indicator":
        return fmpq(int(t in range(integers[0], integers[1] + 1, integers[2])))
    if name == "ramp":
        return fmpq(max(min(t, integers[1]) - integers[0] + 1, 0))
    if name == "trend":
        return fmpq((t + integers[1]) ** integers[0])
    if name == "sine":
        return arb.sin_pi_fmpq(2 * (t + integers[0]) / numbers[0])
    return numbers[(t - 1) % len(numbers) if name == "periodic" else max(t - 1, 0)]
