"""Penalties on the shape of a spectral density (Tómasson), and the result of a fit that may carry one."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from flint import arb, fmpq, fmpq_poly

from afim.algebra.precision import working_precision
from afim.algebra.scalars import substitute, to_float, to_rational
from afim.analysis.spectra.balls import certify
from afim.analysis.spectra.exact import DENSITIES, SpectralDensity
from afim.analysis.spectra.expansion import Expansion
from afim.display import Block, Text
from afim.errors import InputError, quoted, unknown_name_message
from afim.estimation.covariance import FittedData
from afim.estimation.result import Fit
from afim.inference.solver import Solver
from afim.model.formatting import join_names
from afim.model.model import Model, form_of
from afim.model.time import Time
from afim.statespace.continuous import ContinuousStateSpace
from afim.statespace.discrete import DiscreteStateSpace
from afim.statespace.representation import StateSpace

_TITLES = {"roughness": "roughness", "slope": "the slope", "kl": "the divergence from the prior spectrum"}
_DERIVATIVES = {"slope": 1, "roughness": 2}


class Penalty(NamedTuple):
    """The fit maximises the log-likelihood less `strength` times the `measure`.

    In continuous time, roughness is measured with the typical `interval` between observations as the unit.
    """

    kind: str
    strength: float
    time: Time
    prior: Model | None
    interval: float = 1.0

    def cost(self, process: StateSpace, time_unit: float = 1.0) -> float:
        return self.strength * self.measure(process, time_unit)

    def measure(self, process: StateSpace, time_unit: float = 1.0) -> float:
        """log(1 + ∫p″²), log(1 + ∫p′²) or ∫ p log(p/prior), for the spectral density p scaled to unit mass.

        `time_unit` is the process's unit of time, in the prior's units. The coefficients' doubles are taken
        exactly, so this is what `afim.spectrum` would give, however sharp the peaks and close the roots.
        """
        if isinstance(process, ContinuousStateSpace):
            alpha = [c * time_unit ** (k - process.states) for k, c in enumerate(process.alpha)]
            sides = [alpha, [c * time_unit**k for k, c in enumerate(process.beta)]]
        else:
            assert isinstance(process, DiscreteStateSpace)
            sides = [process.ar[:, 0, 0].tolist(), process.ma[:, 0, 0].tolist()]
        ar, ma = (fmpq_poly([fmpq(*float(c).as_integer_ratio()) for c in side]) for side in sides)
        if not self.time.stable(ar):
            return math.inf
        density = DENSITIES[self.time](ar, ma, fmpq(1))
        if self.prior is None:
            order = _DERIVATIVES[self.kind]
            roughness = substitute(density.roughness(order) / density.variance**2, {})
            with working_precision(53):
                return float((roughness / (arb.pi() * arb(self.interval) ** (2 * order + 1))).log1p())
        expansion, prior = Expansion.of(density), SpectralDensity.of(form_of(self.prior))
        return float(certify(lambda: [expansion.divergence(prior)], 15)[0])


def read_penalty(kind: str | None, strength: Any, prior: Model | None, time: Time) -> Penalty | None:
    """Check the options. A prior alone means `kl`, and the strength is 1 unless given."""
    if kind is None and prior is None:
        if strength is not None:
            raise InputError("a strength needs a penalty: roughness, slope or kl")
        return None
    name = "kl" if kind is None else str(kind).lower()
    if name not in _TITLES:
        raise InputError(unknown_name_message("penalty", kind, _TITLES))
    weight = fmpq(1) if strength is None else to_rational(strength, "strength")
    if not 0 <= weight <= 10**9:
        raise InputError(f"strength: expected a number from 0 to 1e9, not {quoted(strength)}")
    if prior is None and name == "kl":
        raise InputError("the kl penalty needs a prior: a model whose spectrum the fit should stay close to")
    if prior is not None:
        if name != "kl":
            raise InputError(f"a prior goes with the kl penalty, and the {name} penalty takes none")
        try:
            SpectralDensity.comparable(form_of(prior), time)
        except InputError as error:
            raise InputError(f"prior: {error}") from error
    return Penalty(name, to_float(weight), time, prior)


class SpectralFit(Fit):
    """A fit of one series that may have a penalty on its spectral density.

    `log_likelihood` never includes the penalty. `penalty` is None, or holds its `kind`, its `strength`,
    its `value` at the estimate and the `objective` that was maximised.
    """

    def __init__(
        self,
        model: Model,
        *,
        data: FittedData,
        log_likelihood: float,
        penalty: Penalty | None,
        warnings: Sequence[str] = (),
        **common: Any,
    ) -> None:
        self._penalised = penalty is not None and penalty.strength > 0
        if penalty and self._penalised:
            data = data._replace(penalty=penalty.cost)
        super().__init__(
            model, method="ml", data=data, log_likelihood=log_likelihood, warnings=warnings, **common
        )
        if missing := [name for name in model.parameters if name not in self._covariance.standard_errors]:
            self._warnings.insert(
                0,
                f"There are no standard errors for {join_names(missing)}: the maximum lies on a flat ridge "
                "or at the edge of the valid models, so the data do not determine every coefficient.",
            )
        self.penalty: dict[str, Any] | None = None
        if penalty is not None:
            value = penalty.measure(Solver(form_of(model)).state_space())
            self.penalty = {
                "kind": penalty.kind,
                "strength": penalty.strength,
                "value": value,
                "objective": log_likelihood - penalty.strength * value,
                "prior": None if penalty.prior is None else penalty.prior.to_dict(),
            }

    def to_dict(self) -> dict[str, Any]:
        basis = {"standard_errors_from": "penalised curvature"} if self._penalised else {}
        return super().to_dict() | basis | {"penalty": self.penalty}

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
                "The standard errors are approximate posterior standard deviations, and leave out the bias "
                "that the penalty brings."
            )
            blocks.append(Text(note, "note"))
        return blocks
