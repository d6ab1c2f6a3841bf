"""For the native script of the quantity `groebner`."""

from __future__ import annotations

from afim.algebra.functions import polynomial_text
from afim.algebra.ideals import groebner
from afim.analysis.global_identification.problem import Problem
from afim.codegen.groebner import unknown_names
from afim.model.model import Model, form_of


def printed_basis(model: Model) -> list[str]:
    """In the names under which every engine prints the unknowns."""
    problem = Problem(form_of(model))
    names = list(unknown_names(problem.statement).values())
    return [polynomial_text(p, names) for p in groebner(problem.equations)] or ["0"]
