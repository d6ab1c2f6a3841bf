"""The quantity `groebner`: the reduced Gröbner basis of the equations for global identification.

The zeros of those equations are the parameter values that are observationally equivalent to the model's.
Python only replaces each cosine, sine and reciprocal by an unknown. The script forms the equations.
"""

from __future__ import annotations

from typing import Any

from flint import fmpq_mpoly

from afim.algebra.ideals import canonical_basis
from afim.algebra.matrices import Matrix
from afim.algebra.rational_functions import Scalar, field, polynomial_text
from afim.algebra.scalars import sympy_name
from afim.analysis.global_identification.equations import polynomial_model
from afim.codegen.backend import Backend
from afim.codegen.names import parameter_names
from afim.codegen.quantities.base import Quantity, ScriptPlan, Shape
from afim.codegen.variables import ascii_label, ideal_variables
from afim.errors import EngineError, UnsupportedError
from afim.model.form import Form


class GroebnerQuantity(Quantity):
    def shape(self, form: Form) -> Shape:
        polynomial_model(form)
        return None, 1

    def heading(self, form: Form) -> str:
        return "unknowns: " + ", ".join(map(ascii_label, _unknowns(form)))

    def entry_label(self, form: Form, row: int, column: int) -> str:
        return f"polynomial {row + 1}"

    def plan_script(self, form: Form, backend: Backend, method: str) -> ScriptPlan:
        if method != "linear":
            raise UnsupportedError("a Gröbner basis needs no integral, and so has no method but the default")
        return ScriptPlan(self.name, ideal_variables(form, polynomial_model(form), backend.syntax))

    def printed_symbols(self, form: Form) -> dict[str, Scalar]:
        unknowns = _unknowns(form)
        return {safe: field(unknowns).symbol(name) for name, safe in parameter_names(unknowns).items()}

    def normalise(self, form: Form, rows: list[list[Scalar]]) -> list[list[Scalar]]:
        """A reduced basis is unique up to scaling and order. An empty one is the single polynomial 0."""
        unknowns = _unknowns(form)
        functions = field(unknowns)
        basis = canonical_basis(_polynomials(unknowns, rows)) or [functions.one * 0]
        return [[functions.coprime(polynomial, functions.one)] for polynomial in basis]

    def comparison_keys(self, form: Form, rows: Matrix) -> dict[str, Any]:
        unknowns = _unknowns(form)
        names = list(map(sympy_name, unknowns))
        basis = [polynomial_text(polynomial, names, "**") for polynomial in _polynomials(unknowns, rows)]
        return {"unknowns": list(unknowns), "basis": basis}


def _unknowns(form: Form) -> tuple[str, ...]:
    return tuple(polynomial_model(form).values)


def _polynomials(unknowns: tuple[str, ...], rows: Matrix) -> list[fmpq_mpoly]:
    fractions = [field(unknowns).parts(value) for (value,) in rows]
    if not all(denominator.is_one() for _, denominator in fractions):
        raise EngineError("an entry of the basis is not a polynomial")
    return [numerator for numerator, _ in fractions]


GROEBNER = GroebnerQuantity(
    name="groebner",
    description="the Gröbner basis for global identification",
    compared="the reduced Gröbner basis",
)
