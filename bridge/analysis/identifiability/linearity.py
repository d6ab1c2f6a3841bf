"""Whether a model is linear in its parameters, in which case the rank condition is also necessary."""

from __future__ import annotations

from afim.algebra.formulas import degree
from afim.analysis.spectral_density.operators import formula_entries
from afim.model.form import Form
from afim.model.time import DISCRETE


def is_linear(form: Form) -> bool:
    """Whether Σ and the expanded coefficients of the operators A, B and C are linear in the parameters."""
    names = frozenset(form.parameters)
    return (
        len(form.ar) < 2
        and len(form.ma) < 2
        and all(degree(entry, names) <= 1 for entry in formula_entries(form))
    )


def has_linear_equations(form: Form) -> bool:
    """Whether the equations for observational equivalence are linear in the parameters.

    The equivalent points are then exactly those that differ from the model by a null vector.
    """
    return form.time is DISCRETE and form.monic and is_linear(form)
