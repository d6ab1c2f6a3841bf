"""The function that the native script for the quantity `groebner` calls."""

from __future__ import annotations

from afim.algebra.ideals import groebner
from afim.algebra.rational_functions import polynomial_text
from afim.analysis.global_identification.equations import EquivalenceEquations
from afim.codegen.names import parameter_names
from afim.model.model import Model, form_of


def printed_basis(model: Model) -> list[str]:
    """The reduced Gröbner basis as text, with the identifiers that every engine prints for the unknowns."""
    problem = EquivalenceEquations(form_of(model))
    names = list(parameter_names(problem.statement.values).values())
    return [polynomial_text(p, names) for p in groebner(problem.equations)] or ["0"]
