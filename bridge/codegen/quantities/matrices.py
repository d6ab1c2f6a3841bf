"""The quantities that are symmetric matrices with a row and a column for each parameter."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from afim.analysis import native_matrix
from afim.analysis.information.inverse import COVARIANCE_LABELS
from afim.analysis.information.native import identification_route, information_route
from afim.analysis.information.result import Information
from afim.analysis.information.routes import Route
from afim.analysis.information.values import MatrixRequest
from afim.codegen import scope
from afim.codegen.backend import Backend
from afim.codegen.quantities.base import Quantity, ScriptPlan, Shape
from afim.codegen.variables import arma_variables, ascii_label, system_variables
from afim.errors import InputError
from afim.model.form import Form


@dataclass(frozen=True, kw_only=True)
class MatrixQuantity(Quantity):
    """A quantity that `afim.information` can return, and a sweep can compare."""

    compared: str = "every entry"
    title: str
    """The heading of the report, in which `{unit}` is an observation or a unit of time."""
    letter: str
    """The matrix's symbol in reports and in LaTeX."""
    json_key: str = "matrix"
    native_route: Callable[[Form], Route]
    """The native engine's algorithm for a model. Raises `InputError` if the model has no such matrix."""
    caveats: Callable[[Information], list[str]] = lambda matrix: []
    """Notes on a computed matrix, beyond those of the route."""
    needs_system: Callable[[Form], bool]
    """Whether a script must state the model as the template variable `system`."""
    require_scope: Callable[[Form, Backend], None] = lambda form, backend: None
    """Raises `UnsupportedError` for a model that the backend's templates would get wrong."""
    inverse_of: str | None = None
    """The name of the quantity that a script computes first, and then inverts."""
    discrete_only: bool = False
    misses_unit_circle_zeros: bool = False
    """Whether the matrix is singular where a parameter moves a zero of the spectrum on the unit circle."""

    def shape(self, form: Form) -> Shape:
        self.native_route(form)
        return len(self.parameters(form)), len(self.parameters(form))

    def heading(self, form: Form) -> str:
        return "parameters: " + ", ".join(map(ascii_label, self.parameters(form)))

    def entry_label(self, form: Form, row: int, column: int) -> str:
        names = self.parameters(form)
        return f"entry ({row + 1},{column + 1}) [{names[row]}, {names[column]}]"

    def plan_script(self, form: Form, backend: Backend, method: str) -> ScriptPlan:
        if backend.scope != "any":
            self.require_scope(form, backend)
        variables = system_variables if self.needs_system(form) else arma_variables
        return ScriptPlan(method, variables(form, backend.syntax))

    def template_fields(self, form: Form) -> dict[str, Any]:
        return super().template_fields(form) | {
            "by_parameter": True,
            "integrand": self.inverse_of or self.name,
            "inverted": self.inverse_of is not None,
            "no_inverse": "the information matrix is singular, so it has no inverse",
        }

    def request(self, digits: int | None = None) -> MatrixRequest:
        """The labels and the precision with which a computed matrix is reported."""
        return MatrixRequest(
            self.name, self.title, self.letter, self.json_key, digits, parameters=self.parameters
        )


def _without_forcing(route: Callable[[Form], Route]) -> Callable[[Form], Route]:
    """An asymptotic matrix sees only the noise, and would call the mean's parameters not identifiable."""

    def checked_route(form: Form) -> Route:
        if form.forcing.terms:
            raise InputError(
                "a model with a constant term, inputs or unit effects has no information per observation, "
                "since that depends on the study; ask for --quantity sample, or use `check`"
            )
        return route(form)

    return checked_route


INFORMATION = MatrixQuantity(
    name="information",
    description="the information matrix",
    title="Information per {unit}",
    letter="F",
    json_key="information",
    singular_verdict="not identifiable",
    native_route=_without_forcing(information_route),
    needs_system=scope.information_needs_system,
    require_scope=scope.require_information_scope,
)

COVARIANCE = MatrixQuantity(
    name=COVARIANCE_LABELS.quantity,
    description="the inverse of the information matrix",
    title=COVARIANCE_LABELS.title,
    letter=COVARIANCE_LABELS.letter,
    inverse_of=INFORMATION.name,
    native_route=_without_forcing(native_matrix.covariance_route),
    needs_system=scope.information_needs_system,
    require_scope=scope.require_information_scope,
)

IDENTIFICATION = MatrixQuantity(
    name="identification",
    description="a rational matrix with the null space of the information",
    title="Identification matrix, which has the null space of the information",
    letter="G",
    singular_verdict=(
        "not identifiable, unless a parameter moves a zero of the spectrum that lies on the unit circle"
    ),
    native_route=_without_forcing(identification_route),
    caveats=native_matrix.identification_caveats,
    needs_system=lambda form: True,
    discrete_only=True,
    misses_unit_circle_zeros=True,
)
