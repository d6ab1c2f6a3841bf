"""The function that the native script for the quantity `groebner` calls."""

from __future__ import annotations

from afim.algebra.functions import polynomial_text
from afim.algebra.ideals import groebner
from afim.analysis.global_identification.problem import Problem
from afim.codegen.names import parameter_names
from afim.model.model import Model, form_of


def printed_basis(model: Model) -> list[str]:
    """The reduced Gröbner basis as text, with the identifiers that every engine prints for the unknowns."""
    problem = Problem(form_of(model))
    names = list(parameter_names(problem.statement.values).values())
    return [polynomial_text(p, names) for p in groebner(problem.equations)] or ["0"]
