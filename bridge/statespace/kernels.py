"""Two Kalman filters, compiled by Numba, for irregularly spaced observations of a CARMA process.

Each filters every column of `data` with the same gains, and fills `errors` with the one-step prediction
errors and `variances` with their variance. `gaps[i]` is the time from observation i to the next, and
`measurement_variance[i]` the variance of its measurement error.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

from afim.statespace.arrays import Array

Function = TypeVar("Function", bound=Callable[..., Any])

RADIX = 16
MAX_STEP_NORM = 1 / 8  # the largest ‖A‖t at which the series for exp(At) is summed
TAYLOR_TERMS = 11  # terms of that series, which make the truncation error smaller than rounding error


def compiled(function: Function) -> Function:
    options = {"error_model": "numpy", "fastmath": {"contract"}}
    try:
        return cast("Function", numba.njit(cache=True, **options)(function))
    except RuntimeError:  # there is no folder in which Numba may keep the result
        return cast("Function", numba.njit(**options)(function))


@compiled
def modal_filter(
    poles: Any,
    weights: Any,
    stationary: Any,
    gaps: Array,
    measurement_variance: Array,
    data: Array,
    errors: Array,
    variances: Array,
) -> None:
    """The filter in the eigenbasis: y = Σ weightⱼ xⱼ with dxⱼ = poleⱼ xⱼ dt + dW.

    It is fast, but prone to cancellation. `stationary` is Cov(x, y). In place of the state's error variance P
    it keeps the variance of the predicted state, Var x − P, which simply decays between observations.
    """
    p = len(poles)
    state = np.zeros((p, data.shape[1]), np.complex128)
    explained = np.zeros((p, p), np.complex128)
    gain, decay = np.zeros(p, np.complex128), np.zeros(p, np.complex128)
    for i in range(len(data)):
        variance = measurement_variance[i]
        for j in range(p):
            total = stationary[j]
            for k in range(p):
                total -= explained[j, k] * weights[k].conjugate()
            gain[j] = total
            variance += (weights[j] * total).real
        variances[i] = variance
        precision = 1 / variance
        for j in range(p):
            exponent = poles[j] * gaps[i]
            if exponent.real < -50:  # also keeps slow subnormal numbers out of the products
                decay[j] = 0
            elif j and poles[j] == poles[j - 1].conjugate():
                decay[j] = decay[j - 1].conjugate()
            else:
                decay[j] = cmath.exp(exponent) if exponent.imag else math.exp(exponent.real)
        for column in range(data.shape[1]):
            error = data[i, column]
            for j in range(p):
                error -= (weights[j] * state[j, column]).real
            errors[i, column] = error
            for j in range(p):
                state[j, column] = decay[j] * (state[j, column] + gain[j] * (error * precision))
        for j in range(p):
            for k in range(j + 1):
                entry = explained[j, k] + gain[j] * gain[k].conjugate() * precision
                entry *= decay[j] * decay[k].conjugate()
                explained[k, j] = entry.conjugate()
                explained[j, k] = entry


@compiled
def _triangularise(work: Array, first: int, end: int) -> None:
    """Make columns `first` to `end` lower triangular by Householder reflections, which preserve W Wᵀ."""
    for r in range(len(work)):
        pivot = first + r
        square = 0.0
        for c in range(pivot, end):
            square += work[r, c] * work[r, c]
        if square < 1e-290:
            continue
        norm = math.copysign(math.sqrt(square), work[r, pivot])
        work[r, pivot] += norm
        scale = 1 / (norm * work[r, pivot])
        for below in range(r + 1, len(work)):
            product = 0.0
            for c in range(pivot, end):
                product += work[below, c] * work[r, c]
            product *= scale
            for c in range(pivot, end):
                work[below, c] -= product * work[r, c]
        work[r, pivot] = -norm
        for c in range(pivot + 1, end):
            work[r, c] = 0


@compiled
def _time_update(work: Array, first: int, step: Array, width: int, scratch: Array) -> None:
    """The time update of `work`, which holds `first` state vectors and then a square root of their variance.

    `step` is [exp(At) − I, S], where S has `width` columns and S Sᵀ is the disturbance covariance over time
    t.
    """
    p = len(work)
    for c in range(first + p):
        for r in range(p):
            total = 0.0
            for k in range(p):
                total += step[r, k] * work[k, c]
            scratch[r] = total
        for r in range(p):
            work[r, c] += scratch[r]
    for r in range(p):
        for c in range(width):
            work[r, first + p + c] = step[r, p + c]
    _triangularise(work, first, first + p + width)


@compiled
def _short_step(taylor: Array, fraction: float, step: Array) -> None:
    """Fill `step` with [exp(At) − I, S] for t = `fraction` of the time unit, by Horner's rule.

    `taylor` holds the flattened Taylor coefficients of (exp(At) − I)/t and of S/√t.
    """
    p, root = len(step), math.sqrt(fraction)
    flat = step.reshape(-1)
    for entry in range(len(flat)):
        flat[entry] = 0
    for k in range(len(taylor) - 1, -1, -1):
        for entry in range(len(flat)):
            flat[entry] = flat[entry] * fraction + taylor[k, entry]
    for r in range(p):
        for c in range(step.shape[1]):
            step[r, c] *= fraction if c < p else root


@compiled
def square_root_filter(
    taylor: Array,
    loading: Array,
    gaps: Array,
    measurement_variance: Array,
    data: Array,
    errors: Array,
    variances: Array,
) -> None:
    """The square-root filter for y = loading · x, where x has stationary covariance I.

    It needs no polynomial roots and subtracts no covariances. `gaps` are in the time unit of `taylor`. Each
    is split into hexadecimal digits, whose transitions come from a table, so that the cost grows only with
    the logarithm of its length.
    """
    p, columns = len(loading), data.shape[1]
    nodes = taylor.shape[1] // p - p
    scratch, short = np.zeros(p), np.zeros((p, p + nodes))
    longest = 1.0
    for gap in gaps:
        longest = max(longest, gap)
    digit_count = int(math.log(longest) / math.log(RADIX)) + 2
    table = np.zeros((digit_count, RADIX + 1, p, 2 * p))
    work = np.zeros((p, 3 * p + nodes + columns))
    for position in range(digit_count):
        if position == 0:
            _short_step(taylor, 1.0, short)
            _triangularise(short, p, p + nodes)
        unit = table[position - 1, RADIX] if position else short
        for r in range(p):
            for c in range(2 * p):
                work[r, c] = 0
        for digit in range(1, RADIX + 1):
            _time_update(work, p, unit, p, scratch)
            for r in range(p):
                for c in range(2 * p):
                    if c < p:
                        work[r, c] += unit[r, c]
                    table[position, digit, r, c] = work[r, c]

    work = np.zeros((p, columns + p + nodes))
    for r in range(p):
        work[r, columns + r] = 1
    projection = np.zeros(columns + p)
    for i in range(len(data)):
        variance = measurement_variance[i]
        for c in range(columns + p):
            total = 0.0
            for r in range(p):
                total += loading[r] * work[r, c]
            if c < columns:
                total -= data[i, c]
                errors[i, c] = -total
            else:
                variance += total * total
            projection[c] = total
        variances[i] = variance
        # Potter's measurement update of the square root.
        shrinkage = 1 / (1 + math.sqrt(measurement_variance[i] / variance))
        for r in range(p):
            gain = 0.0
            for c in range(columns, columns + p):
                gain += work[r, c] * projection[c]
            gain /= variance
            for c in range(columns + p):
                work[r, c] -= gain * projection[c] * (1 if c < columns else shrinkage)
        whole = np.floor(gaps[i])
        _short_step(taylor, gaps[i] - whole, short)
        _time_update(work, columns, short, nodes, scratch)
        position = 0
        while whole:
            higher = np.floor(whole / RADIX)
            digit = int(whole - RADIX * higher)
            if digit:
                _time_update(work, columns, table[position, digit], p, scratch)
            whole, position = higher, position + 1
