"""The entries of a computed matrix, and their conversion to Python numbers and to text."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

from flint import fmpq, fmpz

from afim.algebra import matrices
from afim.algebra.matrices import Matrix
from afim.algebra.rational_functions import Scalar
from afim.algebra.scalars import Exact, format_digits, serialised, to_float
from afim.algebra.threads import cached_property
from afim.analysis.information.entries import Entries, all_reduced, reduced
from afim.analysis.information.standard_errors import StandardError, standard_errors
from afim.model.form import Form
from afim.model.model import Model, exact_value, form_of

_LONGEST_FRACTION = 24


def fraction_text(numerator: fmpz, denominator: fmpz) -> str:
    return str(numerator) if denominator == 1 else f"{numerator}/{denominator}"


def model_parameters(form: Form) -> Sequence[str]:
    return form.parameters


class MatrixRequest(NamedTuple):
    """How a matrix is reported: the labels of its quantity, the digits asked for, and any caveats."""

    quantity: str
    title: str
    letter: str
    json_key: str
    digits: int | None = None
    notes: tuple[str, ...] = ()
    parameters: Callable[[Form], Sequence[str]] = model_parameters


class MatrixValues:
    """The state that `Information` shares with the functions that write its reports."""

    _request: MatrixRequest

    def __init__(
        self, model: Model, entries: Entries, backend: str, method: str, engine: str, exact: bool = True
    ) -> None:
        self.model = model
        self.backend = backend
        self.method = method
        self.engine = engine
        self.exact = exact
        self._unreduced = entries

    @property
    def _names(self) -> list[str]:
        return list(self._request.parameters(form_of(self.model)))

    @cached_property
    def _entries(self) -> Matrix:
        return all_reduced(self._unreduced)

    @cached_property
    def _determinant(self) -> Scalar:
        return matrices.determinant(self._entries)

    @cached_property
    def _standard_errors(self) -> list[StandardError] | None:
        """For a covariance matrix, the square roots of its diagonal, unless they are not standard errors."""
        if self._request.quantity != "covariance":
            return None
        return standard_errors(
            form_of(self.model), [reduced(row[i]) for i, row in enumerate(self._unreduced)]
        )

    def _public(self, value: Scalar) -> Exact:
        if isinstance(value, fmpq) and not self.exact:
            return to_float(value)
        return exact_value(self.model, value)

    def _text(self, value: Scalar) -> str:
        return serialised(value) if self.exact else repr(self._public(value))

    def _decimal(self, value: Scalar) -> str:
        """The text of a value in a report: an exact number is rounded only if digits were asked for."""
        if self._request.digits and self.exact and isinstance(value, fmpq) and value != 0:
            return format_digits(value, self._request.digits, pad=True)
        return self._text(value)

    def _fits(self, value: Scalar) -> bool:
        """Whether a value is short enough for a cell of a table."""
        return isinstance(value, fmpq) and len(self._decimal(value)) <= _LONGEST_FRACTION

    def _how(self) -> str:
        """The sentence that says what computed the matrix, and whether exactly."""
        kind = "Computed exactly" if self.exact else "Computed in floating point"
        sentence = f"{kind} by {self.engine}, method {self.method}."
        if self._request.digits and self.exact:
            sentence += f" It is shown to {self._request.digits} digits."
        return sentence
