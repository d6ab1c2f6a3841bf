"""The record that describes a quantity to the script generator, the templates and the comparison."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from afim.algebra.matrices import Matrix
from afim.algebra.rational_functions import Scalar
from afim.analysis.information.values import model_parameters
from afim.codegen.backend import Backend
from afim.codegen.names import symbol_values
from afim.codegen.variables import fingerprint
from afim.errors import InputError, unknown_name_message
from afim.model.form import Form
from afim.model.model import Model
from afim.model.studies import StudyOptions

Shape = tuple[int | None, int]
"""The numbers of rows and columns of a result. The rows are None if only the computation can tell."""


class ScriptPlan(NamedTuple):
    """The template that a script is rendered from, and the variables that state the model in it."""

    template: str
    variables: dict[str, Any]


@dataclass(frozen=True, kw_only=True)
class Quantity(ABC):
    """Something that a script computes from a model and prints as a table of exact values."""

    name: str
    """The value of `--quantity`, and the entry in `Backend.quantities`."""
    description: str
    """A noun phrase for the command line's help."""
    compared: str
    """Completes the sentence "The runs agree exactly on …"."""
    parameters: Callable[[Form], Sequence[str]] = model_parameters
    """The names of the parameters, which label a matrix's rows and columns."""
    singular_verdict: str | None = None
    """The verdict for a determinant of 0, or None if scripts print neither determinant nor verdict."""

    @abstractmethod
    def shape(self, form: Form) -> Shape:
        """The shape of the result. Raises `InputError` if the model does not have this quantity."""

    @abstractmethod
    def heading(self, form: Form) -> str:
        """The line that a script prints above the result, to label its entries."""

    @abstractmethod
    def entry_label(self, form: Form, row: int, column: int) -> str:
        """The name of one entry in a message. Indices start from 0."""

    @abstractmethod
    def plan_script(self, form: Form, backend: Backend, method: str) -> ScriptPlan:
        """Raises `UnsupportedError` if the backend's templates cannot compute this for the model."""

    @property
    def noun(self) -> str:
        """Completes the title "Time to compute the …"."""
        return self.name

    def with_design(self, model: Model, options: Mapping[str, Any]) -> Model:
        """The model with `n`, `rows` and the `StudyOptions`, for a quantity that depends on those."""
        for name, value in options.items():
            if name not in (known := ("n", "rows", *StudyOptions.__annotations__)):
                raise TypeError(unknown_name_message("keyword", name, known))
            if value is not None:
                raise InputError(
                    f"--{name.replace('_', '-')} describes a sample, on which the quantity {self.name} does "
                    "not depend; it goes with --quantity sample"
                )
        return model

    def fingerprint(self, form: Form) -> str:
        """A hash of all that a script states, by which its transcript is recognised."""
        return fingerprint(form)

    def printed_values(self, form: Form) -> list[tuple[str, Scalar]]:
        """The names and values that a script prints first, to show whether it has been edited."""
        exact = form.exact
        covariance = [("the covariance", value) for row in exact.covariance for value in row]
        return [*zip(exact.parameters, exact.values, strict=True), *covariance]

    def printed_symbols(self, form: Form) -> dict[str, Scalar]:
        """The value of each name that may appear in the printed result."""
        return symbol_values(form)

    def normalise(self, form: Form, rows: list[list[Scalar]]) -> list[list[Scalar]]:
        """The canonical form of a printed result, in which two correct results are equal."""
        return rows

    def comparison_keys(self, form: Form, rows: Matrix) -> dict[str, Any]:
        """The keys that the reference result adds to the JSON of a comparison."""
        return {}

    def template_fields(self, form: Form) -> dict[str, Any]:
        """This record as the template variable `result`."""
        return {
            "heading": self.heading(form),
            "has_verdict": self.singular_verdict is not None,
            "by_parameter": False,
            "integrand": self.name,
            "inverted": False,
        }
