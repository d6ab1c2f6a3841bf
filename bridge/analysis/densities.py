"""The efficiency of maximum likelihood under a known non-Gaussian noise density (Mélard 2025).

For a noise with density f and variance σ², the information about every ARMA and regression coefficient is the
Gaussian information times σ² E[(f′/f)²]. The Gaussian quasi-likelihood does not gain this factor: its
asymptotic standard errors are the same for any noise density.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from flint import arb, fmpq

from afim.algebra.precision import working_precision
from afim.algebra.scalars import decimal, to_rational
from afim.analysis.finite.power import normal_critical_value, wald_power
from afim.display import Block, Heading, Table, Text
from afim.errors import InputError, quoted
from afim.model.model import Model, form_of, sample_of


class NoiseDensity(NamedTuple):
    """A noise density. `rational` is its efficiency factor, or None for the logistic's π²/9."""

    name: str
    title: str
    rational: fmpq | None

    def factor(self) -> arb:
        return arb.pi() ** 2 / 9 if self.rational is None else arb(self.rational)

    def float_factor(self) -> float:
        with working_precision(128):
            return float(self.factor())

    def keys(self) -> dict[str, Any]:
        return {"name": self.name, "factor": self.float_factor()}

    def precision(
        self, values: Mapping[str, float], errors: Mapping[str, float | None], level: float
    ) -> dict[str, Any]:
        """Standard errors and power under this density, from the Gaussian likelihood's standard errors."""
        root = math.sqrt(self.float_factor())
        scaled = {name: error and error / root for name, error in errors.items() if name in values}
        powers = {
            name: wald_power(values[name], error, normal_critical_value(level))
            for name, error in scaled.items()
        }
        return self.keys() | {"standard_errors": scaled, "power": powers}

    def caveat(self) -> Text:
        return Text(
            f"If the noise is {self.title}, that likelihood has {self.float_factor():.4g} times the "
            "information, asymptotically. The other results are for the Gaussian likelihood, which afim "
            "fit and most programs use.",
            "note",
        )

    def blocks(self, keys: Mapping[str, Any], full: bool) -> list[Block]:
        rows = [
            [name, f"{error:#.4g}", f"{keys['power'][name]:.1%}"]
            for name, error in keys["standard_errors"].items()
            if error
        ]
        table = Table(["parameter", "std. error", "power"], rows).shortened(full) if rows else []
        return [Heading(f"With the {self.title} likelihood"), *table, self.caveat()]


def read_density(option: object, model: Model) -> NoiseDensity | None:
    """Parse `--density`, and check that a single efficiency factor applies to the model."""
    if option is None:
        return None
    name = str(option).strip().lower()
    if name == "laplace":
        density = NoiseDensity(name, "Laplace", fmpq(2))
    elif name == "logistic":
        density = NoiseDensity(name, "logistic", None)
    elif name.startswith("t:"):
        if (freedom := to_rational(name[2:], "--density")) <= 2:
            raise InputError("--density: Student's t has a variance only with more than 2 degrees of freedom")
        factor = freedom * (freedom + 1) / ((freedom - 2) * (freedom + 3))
        density = NoiseDensity(name, f"t({decimal(freedom)})", factor)
    else:
        raise InputError(f"--density: expected laplace, logistic or a t such as t:5, not {quoted(option)}")
    if feature := _unsupported_feature(model):
        raise InputError(f"--density: no single efficiency factor holds for {feature}")
    return density


def _unsupported_feature(model: Model) -> str | None:
    """The feature of the model, if any, that keeps its independent noises from being recovered from data."""
    form, sample = form_of(model), sample_of(model)
    if not form.time.is_discrete:
        return "continuous time"
    if not form.is_innovations_form:
        return "equations, or a covariance with parameters"
    has_pattern = any(group.pattern for group in sample.by_group(0))
    if sample.missing or has_pattern or sample.measurement_error:
        return "a sample with gaps or measurement error, whose prediction errors mix several noises"
    if any(entry != 0 for r, row in enumerate(form.covariance) for entry in row[:r]):
        return "correlated noises, whose joint density is not determined by their marginal densities"
    return None
