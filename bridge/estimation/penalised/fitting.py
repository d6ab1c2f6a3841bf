"""Exact maximum likelihood for a discrete ARMA model, with a penalty on its spectrum."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from afim.algebra.scalars import at, to_float
from afim.errors import DataError, InputError
from afim.estimation.diagnostics import aliasing
from afim.estimation.estimator import NO_SEASON, Progress, Request, Season
from afim.estimation.maximising import Landscape, Profile, Standardised, Summit, profile
from afim.estimation.penalties import Penalty, SpectralFit, fitted_model, read_penalty
from afim.estimation.saving import sample_keys
from afim.io.transforms import levels, stationary
from afim.model.kinds.lagged import SIGNS
from afim.model.model import Model, form_of
from afim.model.time import DISCRETE
from afim.statespace.arrays import Array
from afim.statespace.discrete import DiscreteStateSpace
from afim.statespace.operators import from_reflections, reflections

MOST_LAG = 120
_EDGE = 6.0  # tanh of it, the largest partial autocorrelation, is within 2e-5 of 1


def fit_penalised_arma(
    request: Request,
    seasonal: Season = NO_SEASON,
    mean: bool | None = None,
    convention: str = "statsmodels",
    penalty: str | None = None,
    strength: Any = None,
    prior: Model | None = None,
) -> SpectralFit:
    """`penalty` is `roughness`, `slope`, or `kl` with a `prior`, of the spectrum after differencing."""
    request, period = seasonal.of(request), seasonal.period
    series = request.opened().read(request.columns, gaps=True)
    sample, mean = request.sample, request.takes_mean(mean)
    sizes = (request.p, request.q, seasonal.p, seasonal.q)
    longest = max(request.p + period * seasonal.p, request.q + period * seasonal.q)
    if longest == 0:
        raise InputError("order: the model has no parameters, since it has no AR and no MA term")
    if longest > MOST_LAG:
        raise InputError(f"order: lag {longest:,} is beyond the limit of {MOST_LAG} for a penalised fit")
    chosen = read_penalty(penalty, strength, prior, DISCRETE)
    if len(series.names) != 1:
        raise DataError(f"{series.source}: a penalty needs one series, and there are {len(series.names)}")
    ar_sign, ma_sign = SIGNS[convention]

    stationary(series, sample, least=longest + sum(sizes) + 4)
    data = Standardised(levels(series, sample)[:, 0], series.title(0), sample.differences(), mean=mean)
    search = _Search(data, period, chosen)
    summit = search.run(sizes, request.progress)
    landscape, signs = search.landscape(sizes), np.repeat(np.array([ar_sign, ma_sign] * 2, np.float64), sizes)

    def coefficients(point: Array) -> Array:
        return np.concatenate([factor[1:] for factor in _factors(sizes, point)]) * signs

    def locate(typed: Array) -> Array:
        return np.concatenate([_coordinates(part) for part in _split(sizes, signs * typed)])

    estimates, point = landscape.rounded(summit.point, coefficients, locate)
    best = data.restored(search.profile(sizes, point))
    ar, ma, seasonal_ar, seasonal_ma = (part.tolist() for part in _split(sizes, np.array(estimates)))
    keys = {
        "convention": convention,
        "ar": ar,
        "ma": ma,
        "covariance": best.noise,
        "sample": sample_keys(series, sample, data.count, best.mean if mean else None),
    }
    if seasonal_ar or seasonal_ma:
        keys["seasonal"] = {"period": period, "ar": seasonal_ar, "ma": seasonal_ma}
    model, errors = fitted_model(keys), landscape.standard_errors(point, coefficients)
    return SpectralFit(
        model,
        log_likelihood=best.log_likelihood,
        errors=dict(zip(model.parameters, errors, strict=True)) if errors else None,
        converged=summit.converged,
        penalty=chosen,
        measured=search.measure(sizes, point),
        residuals=best.residuals * np.sqrt(best.noise),
        notes=series.notes,
        warnings=aliasing(series.values),
    )


def _split(sizes: Sequence[int], point: Array) -> list[Array]:
    return np.split(point, np.cumsum(sizes)[:-1])


def _factors(sizes: Sequence[int], point: Array) -> list[Array]:
    """The AR, MA, seasonal AR and seasonal MA polynomials, by Levinson's recursion.

    A point holds the inverse tanh of their reflection coefficients, so every point is a valid model.
    """
    return [np.append(1, from_reflections(part)) for part in _split(sizes, np.tanh(point))]


def _coordinates(coefficients: Array) -> Array:
    """The inverse of `_factors` for one polynomial without its leading 1; not a number if it is unstable."""
    coordinates: Array = np.arctanh(reflections(coefficients))
    return coordinates


class _Search:
    """Climbs a ladder of orders, from the rung below, from seeded random models and from the prior."""

    def __init__(self, data: Standardised, period: int, penalty: Penalty | None) -> None:
        self.data, self.period, self.penalty = data, period, penalty

    def polynomials(self, sizes: Sequence[int], point: Array) -> list[Array]:
        factors, products = _factors(sizes, point), []
        for regular, seasonal in zip(factors[:2], factors[2:], strict=True):
            spread = np.zeros((len(seasonal) - 1) * self.period + 1)
            spread[:: self.period] = seasonal
            products.append(np.convolve(regular, spread))
        return products

    def _process(self, sizes: Sequence[int], point: Array) -> DiscreteStateSpace:
        (ar, ma), factors = self.polynomials(sizes, point), _factors(sizes, point)
        own = (factors[1], 1), (factors[3], self.period)
        return DiscreteStateSpace(ar[:, None, None], ma[:, None, None], np.ones((1, 1)), ma_factors=own)

    def profile(self, sizes: Sequence[int], point: Array) -> Profile:
        return profile(self.data.evidence.innovations(self._process(sizes, point)))

    def measure(self, sizes: Sequence[int], point: Array) -> float:
        ar, ma = self.polynomials(sizes, point)
        return self.penalty.measure(ar, ma) if self.penalty else 0.0

    def _objective(self, sizes: Sequence[int], point: Array) -> float:
        value = float(self.data.evidence.cross_products(self._process(sizes, point)).log_likelihood())
        if self.penalty and self.penalty.strength:
            value -= self.penalty.strength * self.measure(sizes, point)
        return value

    def landscape(self, sizes: Sequence[int]) -> Landscape:
        return Landscape(partial(self._objective, sizes), self.data.count, (-_EDGE, _EDGE))

    def run(self, sizes: Sequence[int], progress: Progress | None) -> Summit:
        random = np.random.default_rng(0)
        top = max(*sizes[:2], 1)
        rungs = sorted({1, min(2, top), (top + 1) // 2, top})
        below = [np.zeros(0)] * 4
        for done, rung in enumerate(rungs):
            current = [min(sizes[0], rung), min(sizes[1], rung), *sizes[2:]]
            if progress:
                progress(done, len(rungs), f"orders; searching ARMA({current[0]},{current[1]})")
            landscape = self.landscape(current)
            draws = [random.normal(0, 0.7, sum(current)) for _ in range(20 * rung)]
            known = [below, *self._prior()] if rung == top else [below]
            starts = [
                np.concatenate([np.pad(part, (0, n))[:n] for part, n in zip(parts, current, strict=True)])
                for parts in known
            ]
            # Only a model with both parts has the near-cancelling roots that make many maxima.
            starts += landscape.highest(draws, 5 if min(current[:2]) else 1)
            summit = landscape.search(starts, final=rung == top)
            below = _split(current, summit.point)
        return summit

    def _prior(self) -> list[list[Array]]:
        if not (self.penalty and self.penalty.prior):
            return []
        form = form_of(self.penalty.prior)
        lags = {f.key: [to_float(at(lag[0][0], {})) for lag in f.values] for f in (*form.ar, *form.ma)}
        return [[_coordinates(np.array(lags.get(k, []))) for k in ("ar", "ma", "seasonal.ar", "seasonal.ma")]]
