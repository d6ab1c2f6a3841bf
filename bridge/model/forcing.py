"""The terms of a model's equations that are neither variables nor noises: constants, inputs, unit effects.

    A(L) w = Σ coefficient(θ) · [unit effect] · [input(t − lag)] + B(L) ε

The unit effects are drawn once for each unit, with mean 0 and covariance G(θ), independently of ε. The system
has settled under the inputs' past.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

from afim.algebra.evaluation import Gradient
from afim.algebra.formulas import Formula
from afim.algebra.rational_functions import Scalar


class ForcingTerm(NamedTuple):
    """One term on the right of an `equation`, counted from 0.

    `input` is the name of an input, or "" for the constant 1. `effect` is the index of the unit effect that
    multiplies the term, if one does.
    """

    equation: int
    coefficient: Formula
    input: str = ""
    lag: int = 0
    effect: int | None = None


class Evaluated(NamedTuple):
    """A formula's exact value, and its derivatives by the index of the parameter."""

    value: Scalar
    gradient: Gradient


class Forcing(NamedTuple):
    """The `terms`, the names of the unit `effects`, and the formulas of their covariance matrix G.

    In a form, `coefficients` and `covariance` hold the same formulas evaluated. In a draft they are empty.
    """

    terms: tuple[ForcingTerm, ...] = ()
    effects: tuple[str, ...] = ()
    covariance_formulas: tuple[tuple[Formula, ...], ...] = ()
    coefficients: tuple[Evaluated, ...] = ()
    covariance: tuple[tuple[Evaluated, ...], ...] = ()

    @property
    def inputs(self) -> list[str]:
        """The names of the inputs that are used."""
        return list(dict.fromkeys(term.input for term in self.terms if term.input))

    @property
    def has_constant(self) -> bool:
        """Whether an equation has a constant term, in which case no mean is added to the model."""
        return any(not term.input and term.effect is None for term in self.terms)

    def formulas(self) -> Iterator[tuple[str, int, int, Formula]]:
        """Each formula, after its key (`forcing` or `unit_effects`), row and column."""
        for term in self.terms:
            yield "forcing", term.equation, 0, term.coefficient
        for r, row in enumerate(self.covariance_formulas):
            for c, formula in enumerate(row):
                yield "unit_effects", r, c, formula

    def rewritten(self, change: Callable[[Formula], Formula]) -> Forcing:
        """With each formula changed, and not evaluated."""
        terms = tuple(term._replace(coefficient=change(term.coefficient)) for term in self.terms)
        return Forcing(
            terms, self.effects, tuple(tuple(map(change, row)) for row in self.covariance_formulas)
        )

    def evaluated(self, evaluate: Callable[[Formula, str, int, int], Evaluated]) -> Forcing:
        """`evaluate` takes a formula, and its key, row and column."""
        coefficients = tuple(evaluate(term.coefficient, "forcing", term.equation, 0) for term in self.terms)
        covariance = tuple(
            tuple(evaluate(formula, "unit_effects", r, c) for c, formula in enumerate(row))
            for r, row in enumerate(self.covariance_formulas)
        )
        return self._replace(coefficients=coefficients, covariance=covariance)
