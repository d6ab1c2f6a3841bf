"""Penalties on the shape of a spectrum, and the result of a fit that may carry one."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from flint import arb, fmpq, fmpq_poly

from afim.algebra.scalars import at, to_float, to_rational
from afim.analysis.finite.figures import Figures
from afim.analysis.spectra.balls import certain
from afim.analysis.spectra.exact import DENSITIES, Density
from afim.analysis.spectra.expansion import Expansion
from afim.display import Block, Text
from afim.errors import ConvergenceError, InputError, ModelError, quoted, unknown
from afim.estimation.estimator import Option, read_model
from afim.estimation.result import Fit
from afim.model.model import Model, form_of
from afim.model.time import Time
from afim.statespace.arrays import Array

PENALTY = (
    Option("penalty", "roughness|slope|kl", "Penalise the spectrum of an ARIMA or carma fit."),
    Option("strength", "S", "The penalty's weight.  [default: 1]"),
    Option(
        "prior",
        "MODEL",
        "The model that the kl penalty draws towards.",
        read_model,
    ),
)
_TITLES = {"roughness": "roughness", "slope": "the slope", "kl": "the divergence from the prior spectrum"}
_DERIVATIVES = {"slope": 1, "roughness": 2}


class Penalty(NamedTuple):
    """What is maximised is the log-likelihood less `strength` times the `measure`."""

    kind: str
    strength: float
    time: Time
    prior: Model | None

    def measure(self, ar: Iterable[float], ma: Iterable[float], interval: float = 1.0) -> float:
        """log(1 + ∫p″²) or log(1 + ∫p′²), with time in `interval`s, or ∫ p log(p/prior), where p = f/∫f.

        The polynomials run from the constant up. Their doubles are taken exactly, so this is what
        `afim.spectrum` would give, however sharp the peaks and however close the roots.
        """
        below, above = (fmpq_poly([fmpq(*c.as_integer_ratio()) for c in part]) for part in (ar, ma))
        if not self.time.stable(below):
            return math.inf
        density = DENSITIES[self.time](below, above, fmpq(1))
        if self.prior is None:
            count = _DERIVATIVES[self.kind]
            roughness = at(density.roughness(count) / density.variance**2, {})
            return float((roughness / (arb.pi() * arb(interval) ** (2 * count + 1))).log1p())
        expansion, prior = Expansion.of(density), Density.of(form_of(self.prior))
        return float(certain(lambda: [expansion.divergence(prior)], 15)[0])


def read_penalty(kind: str | None, strength: Any, prior: Model | None, time: Time) -> Penalty | None:
    """Check the options. A prior alone means `kl`, and the strength is 1 unless given."""
    if kind is None and prior is None:
        if strength is not None:
            raise InputError("a strength needs a penalty: roughness, slope or kl")
        return None
    name = "kl" if kind is None else str(kind).lower()
    if name not in _TITLES:
        raise InputError(unknown("penalty", kind, _TITLES))
    weight = fmpq(1) if strength is None else to_rational(strength, "strength")
    if not 0 <= weight <= 10**9:
        raise InputError(f"strength: expected a number from 0 to 1e9, not {quoted(strength)}")
    if prior is None and name == "kl":
        raise InputError("the kl penalty needs a prior: a model whose spectrum the fit should stay close to")
    if prior is not None:
        if name != "kl":
            raise InputError(f"a prior goes with the kl penalty, and the {name} penalty takes none")
        try:
            Density.comparable(form_of(prior), time)
        except InputError as error:
            raise InputError(f"prior: {error}") from error
    return Penalty(name, to_float(weight), time, prior)


def fitted_model(keys: dict[str, Any]) -> Model:
    """The search stays inside the valid region, but rounding its result can leave it."""
    try:
        return Model(keys)
    except ModelError as error:
        raise ConvergenceError(f"the fit ran to the edge of the valid models: {error}") from error


class SpectralFit(Fit):
    """A fit whose standard errors come from the curvature of the function that it maximised.

    `log_likelihood` never includes the penalty. `penalty` is None, or holds its `kind`, its `strength`,
    its `value` at the estimate and the `objective` that was maximised.
    """

    def __init__(
        self,
        model: Model,
        *,
        log_likelihood: float,
        errors: dict[str, float] | None,
        converged: bool,
        penalty: Penalty | None,
        measured: float,
        residuals: Array,
        estimated: int | None = None,
        notes: Sequence[str] = (),
        warnings: Sequence[str] = (),
    ) -> None:
        doubts = [] if converged else ["The search reached its limit of steps before it had settled."]
        if errors is None:
            doubts.append(
                "There are no standard errors: the maximum lies on a flat ridge or at the edge of the "
                "valid models, so the data do not determine every coefficient."
            )
        super().__init__(
            model,
            method="ml",
            figures=Figures(errors or {}, "penalised" if penalty and penalty.strength else "curvature"),
            estimated=estimated,
            log_likelihood=log_likelihood,
            residuals=residuals,
            notes=notes,
            warnings=[*doubts, *warnings],
        )
        self._penalised = penalty is not None and penalty.strength > 0
        self.penalty: dict[str, Any] | None = None
        if penalty is not None:
            self.penalty = {
                "kind": penalty.kind,
                "strength": penalty.strength,
                "value": measured,
                "objective": log_likelihood - penalty.strength * measured,
                "prior": None if penalty.prior is None else penalty.prior.to_dict(),
            }

    def to_dict(self) -> dict[str, Any]:
        basis = "penalised curvature" if self._penalised else "observed information"
        return super().to_dict() | {"standard_errors_from": basis, "penalty": self.penalty}

    def _method_text(self) -> str:
        return f"{'penalised ' if self._penalised else ''}maximum likelihood"

    def _details(self, full: bool) -> list[Block]:
        blocks: list[Block] = []
        if self.penalty is not None:
            blocks.append(
                Text(
                    f"Penalty on {_TITLES[self.penalty['kind']]}: strength {self.penalty['strength']:g} × "
                    f"{self.penalty['value']:.6g}. Penalised log-likelihood {self.penalty['objective']:.2f}."
                )
            )
        if self._penalised and self.standard_errors:
            note = (
                "The standard errors are approximate posterior deviations, and leave out the bias that the "
                "penalty brings."
            )
            blocks.append(Text(note, "note"))
        return blocks
