"""Whether a model is linear in its parameters, in which case the rank condition is also necessary."""

from __future__ import annotations

from flint import fmpq

from afim.algebra.formulas import FUNCTIONS, Formula
from afim.analysis.spectral_density.operators import formula_entries
from afim.model.form import Form
from afim.model.time import DISCRETE


def _degree(formula: Formula, parameters: frozenset[str]) -> int:
    """The formula's degree in the parameters. Any value from 2 up means only that it is not linear."""
    if isinstance(formula, fmpq | str):
        return int(formula in parameters)
    degrees = [_degree(operand, parameters) for operand in formula.operands]
    if formula.operator in FUNCTIONS or formula.exponent != 1:
        return 2 if any(degrees) else 0
    return sum(degrees) if formula.operator == "*" else max(degrees)


def is_linear(form: Form) -> bool:
    """Whether Σ and the expanded coefficients of the operators A, B and C are linear in the parameters."""
    names = frozenset(form.parameters)
    return (
        len(form.ar) < 2
        and len(form.ma) < 2
        and all(_degree(entry, names) < 2 for entry in formula_entries(form))
    )


def has_linear_equations(form: Form) -> bool:
    """Whether the equations for observational equivalence are linear in the parameters.

    The equivalent points are then exactly those that differ from the model by a null vector.
    """
    return form.time is DISCRETE and form.monic and is_linear(form)
