"""Penalties on the shape of a spectral density (Tómasson), in discrete or continuous time."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

from flint import arb, fmpq, fmpq_poly

from afim.algebra.precision import working_precision
from afim.algebra.scalars import substitute, to_float, to_rational
from afim.analysis.spectra.balls import certify
from afim.analysis.spectra.exact import DENSITIES, SpectralDensity
from afim.analysis.spectra.expansion import Expansion
from afim.errors import InputError, quoted, unknown_name_message
from afim.model.model import Model, form_of
from afim.model.time import Time
from afim.statespace.continuous import ContinuousStateSpace
from afim.statespace.discrete import DiscreteStateSpace
from afim.statespace.representation import StateSpace

TITLES = {"roughness": "roughness", "slope": "the slope", "kl": "the divergence from the prior spectrum"}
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
    if name not in TITLES:
        raise InputError(unknown_name_message("penalty", kind, TITLES))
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
