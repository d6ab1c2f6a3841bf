"""Whether a formula in the parameters is identifiable, decided without a tolerance.

The derivative along a null vector is computed modulo a prime, with exp, log, sqrt and the trigonometric
functions as indeterminates. If it is 0, so is the true derivative. If it is not, an identity between those
functions might still make the true derivative 0, so ball arithmetic must prove that it is not.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from enum import Enum
from typing import Any

from flint import nmod_mat

from afim.algebra import formulas
from afim.algebra.elementary_gradients import Balls, Residues, UndefinedError
from afim.algebra.formulas import Formula
from afim.algebra.precision import working_precision
from afim.analysis.derived.neighbourhood import Neighbourhood, Probe

PRECISIONS = (128, 512, 4096)
"""The numbers of bits at which ball arithmetic is tried in turn."""


class Decision(Enum):
    """Whether a function is identifiable. Each value completes a sentence that begins with its name."""

    IDENTIFIABLE = "is identifiable"
    NOT_IDENTIFIABLE = "is not identifiable: it changes along a null vector of the information"
    UNKNOWN_IDENTITY = (
        "is undecided: that depends on an identity between its functions that could be neither proved nor "
        "disproved. Simplify the formula"
    )
    FIRST_ORDER = (
        "is undecided: it is identifiable to first order, but the information has a lower rank at these "
        "values than nearby. Try other values"
    )
    NUMERICALLY_SINGULAR = (
        "is undecided: it depends on parameters for which the sample's information is singular in floating "
        "point"
    )

    @property
    def identifiable(self) -> bool | None:
        return {Decision.IDENTIFIABLE: True, Decision.NOT_IDENTIFIABLE: False}.get(self)


def combine(constant: Iterable[bool | None], neighbourhood: Neighbourhood) -> Decision:
    """The decision, from whether the function's derivative is 0 at each probe; None if that is not known."""
    answers = set(constant)
    if False in answers:
        return Decision.NOT_IDENTIFIABLE
    if None in answers:
        return Decision.UNKNOWN_IDENTITY
    return Decision.IDENTIFIABLE if neighbourhood.exhaustive else Decision.FIRST_ORDER


def decide(formula: Formula, neighbourhood: Neighbourhood) -> Decision:
    answers = (_derivative_vanishes(formula, neighbourhood, probe) for probe in neighbourhood.probes)
    return combine(answers, neighbourhood)


def _derivative_vanishes(formula: Formula, neighbourhood: Neighbourhood, probe: Probe) -> bool | None:
    moving = [name for name in dict.fromkeys(formulas.names(formula)) if probe.direction.get(name)]
    if not moving:
        return True
    prime = neighbourhood.prime
    try:
        first, second = (
            Residues(prime, seed).differentiate(formula, probe.point, moving)[1] for seed in (0, 1)
        )
    except ZeroDivisionError:
        return None
    if _dot(first, probe.direction) == 0:
        return True
    if first == second:  # the gradient is rational
        return False
    if nmod_mat([[gradient[name] for name in moving] for gradient in (first, second)], prime).rank() == 1:
        # The gradient is a scalar times a rational vector, which is not orthogonal to the null space.
        directions: list[Any] = [{name: 1} for name in moving]
    else:
        directions = neighbourhood.rational_vectors(probe, moving)
    with working_precision(PRECISIONS[-1]):
        try:
            gradient = Balls().differentiate(formula, neighbourhood.real_point(probe), moving)[1]
        except UndefinedError:
            return None
        # Balls compare as unequal only if they are disjoint.
        return False if any(_dot(gradient, direction) != 0 for direction in directions) else None


def _dot(gradient: Mapping[str, Any], direction: Mapping[str, Any]) -> Any:
    return sum(entry * direction.get(name, 0) for name, entry in gradient.items())
