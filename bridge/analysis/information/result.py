"""`afim.Information`: the information matrix as it is returned to users, from any engine."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from afim.algebra import matrices
from afim.algebra.rational_functions import RationalFunction, Scalar
from afim.algebra.scalars import Exact, float_quotient, to_float, to_fraction, to_rational, to_sympy
from afim.algebra.symmetric_inverse import symmetric_inverse
from afim.analysis.information import report, typesetting
from afim.analysis.information.arma_inverse import arma_inverse
from afim.analysis.information.entries import Entry, map_reduced, reduced
from afim.analysis.information.inverse import COVARIANCE_LABELS, require_nonsingular
from afim.analysis.information.standard_errors import sample_size_name
from afim.analysis.information.values import MatrixRequest, MatrixValues, fraction_text
from afim.display import Block, Result
from afim.display.notebook import Typeset
from afim.errors import InputError, import_optional, unknown_name_message
from afim.model.model import form_of, sympy_symbols_of


class Information(MatrixValues, Typeset):
    """The asymptotic Fisher information per observation, or per unit time.

    `backend`, `method` and `engine` say what computed it. `exact` is False for a method that works in
    floating point, and for a matrix that is not rational; the entries are then floats, or with `digits`
    decimals. Fractions are put in lowest terms when they are first read, which for a large model costs
    more than computing them did.
    """

    def _with_request(self, request: MatrixRequest) -> Information:
        self._request = request
        return self

    def _with_notes(self, notes: Iterable[str]) -> Information:
        return self._with_request(self._request._replace(notes=(*self._request.notes, *notes)))

    @property
    def quantity(self) -> str:
        """`information`; `covariance` for its inverse; `identification` for the rational matrix with its
        null space; or `sample` for the information of a whole study.
        """
        return self._request.quantity

    @property
    def parameters(self) -> list[str]:
        """The names of the parameters, in the order of the rows and columns."""
        return self._names

    def __getitem__(self, position: tuple[int | str, int | str]) -> Exact:
        """One entry, by two indices from 0 or two parameters' names."""
        names = self._names
        for key in position:
            if isinstance(key, str) and key not in names:
                raise InputError(unknown_name_message("parameter", key, names))
        row, column = (names.index(key) if isinstance(key, str) else key for key in position)
        return self._public(reduced(self._unreduced[row][column]))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Information):
            return False
        return (self.parameters, self.exact, self._entries) == (other.parameters, other.exact, other._entries)

    def determinant(self) -> Exact:
        """The determinant, computed by FLINT on first use, since it costs far more than the entries."""
        return self._public(self._determinant)

    def inverse(self) -> Information:
        """The inverse of the information: n times the asymptotic covariance of estimates from n observations.

        Raises `SingularInformationError` if the parameters are not identifiable. FLINT inverts the matrix,
        whichever engine computed it; with `quantity="covariance"`, that engine inverts it.
        """
        if self.quantity == "sample":
            raise InputError("`afim.check` gives the covariance and standard errors of a study's estimates")
        if self.quantity != "information":
            raise InputError(
                f"only an information matrix is inverted, and this is the {self.quantity} matrix"
            )
        return self._inverted(
            COVARIANCE_LABELS._replace(digits=self._request.digits, notes=self._request.notes)
        )

    def _inverted(self, request: MatrixRequest) -> Information:
        if not self.exact:
            raise InputError(
                f"the {self.method} method of {self.engine} works in floating point, so its matrix has no "
                "exact inverse; use another method, or `numpy.linalg.inv(matrix.to_numpy())`"
            )
        try:
            direct = (
                arma_inverse(form_of(self.model))
                if (self.backend, self.method) == ("native", "linear")
                else None
            )
            entries = direct or symmetric_inverse(self._entries)
        except ZeroDivisionError:
            vectors = [
                [k for k, v in enumerate(vector) if v != 0] for vector in matrices.kernel(self._entries)
            ]
            require_nonsingular(form_of(self.model), vectors)
            raise
        if self.backend != "native":
            note = f"{self.engine} computed the information matrix, and FLINT inverted it."
            request = request._replace(notes=(*request.notes, note))
        return Information(self.model, entries, self.backend, self.method, self.engine)._with_request(request)

    def standard_errors(self, n: Any = None) -> dict[str, Any]:
        """Each parameter's asymptotic standard error from `n` observations, as a SymPy expression.

        `n` is a number or a SymPy expression, and by default the positive symbol `n`. In continuous time it
        is the duration. An information matrix is inverted first.
        """
        import sympy

        if self.quantity != COVARIANCE_LABELS.quantity:
            return self.inverse().standard_errors(n)
        if self._standard_errors is None:
            raise InputError(f"{self._request.notes[0]} `afim.check` gives the other standard errors")
        if n is None:
            n = sympy.Symbol(sample_size_name(form_of(self.model)), positive=True)
        elif not getattr(n, "free_symbols", None) and not (n := to_sympy(to_rational(n, "n"))) > 0:
            raise InputError(f"n: expected a positive number, not {n}")

        def expression(value: Scalar) -> Any:
            return (
                to_sympy(value, sympy_symbols_of(self.model))
                if self.exact
                else sympy.Float(self._text(value))
            )

        # SymPy would expand a long coefficient to find its sign.
        return {
            name: sympy.sqrt(expression(radicand) / n)
            * (1 if coefficient == 1 else sympy.Abs(expression(coefficient), evaluate=False))
            for name, (coefficient, radicand) in zip(self.parameters, self._standard_errors, strict=True)
        }

    def to_list(self) -> list[list[Exact]]:
        """Rows of `fractions.Fraction`, or of SymPy expressions where there are symbols."""
        return map_reduced(self._unreduced, to_fraction, self._public)

    def to_sympy(self) -> Any:
        """A SymPy matrix, factored. If the model was written with SymPy symbols, it holds those."""
        import sympy

        if not self.exact:
            digits = self._request.digits
            return sympy.Matrix([[sympy.Float(self._text(v), digits) for v in row] for row in self._entries])
        symbols = sympy_symbols_of(self.model)
        upper = [[to_sympy(value, symbols) for value in row[i:]] for i, row in enumerate(self._entries)]
        return sympy.Matrix(matrices.symmetric(upper))

    def to_numpy(self) -> Any:
        """An array of the nearest doubles."""
        import numpy as np

        def double(entry: Entry) -> float:
            if isinstance(entry, RationalFunction):
                raise InputError("the matrix depends on symbols; give them values with `model.substitute`")
            return float_quotient(*entry) if isinstance(entry, tuple) else to_float(entry)

        upper = [list(map(double, row[i:])) for i, row in enumerate(self._unreduced)]
        return np.array(matrices.symmetric(upper))

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Any:
        return self.to_numpy().astype(dtype or float)

    def to_pandas(self) -> Any:
        """A labelled data frame of doubles, or of SymPy expressions where there are symbols."""
        pandas = import_optional("pandas", "fit")
        values = self.to_list() if self.model.symbols else self.to_numpy()
        return pandas.DataFrame(values, index=self.parameters, columns=self.parameters)

    def to_csv(self, *, determinant: bool = False) -> str:
        """The matrix as CSV with labelled rows and columns. It is exact unless `digits` were asked for."""
        return report.as_csv(self, determinant)

    def to_latex(self, *, determinant: bool = False) -> str:
        """The matrix as a LaTeX array, for math mode."""
        return report.as_latex(self, determinant)

    def to_dict(self, *, determinant: bool = False) -> dict[str, Any]:
        """The keys of the JSON output. `determinant` is null unless it is asked for."""
        keys = self.model._summary() | {
            "backend": self.backend,
            "method": self.method,
            "engine": self.engine,
            "exact": self.exact,
            "symbols": self.model.symbols,
            "parameters": self.parameters,
            "quantity": self.quantity,
            self._request.json_key: map_reduced(self._unreduced, fraction_text, self._text),
            "determinant": self._text(self._determinant) if determinant else None,
            "notes": list(self._request.notes),
        }
        if self.quantity == COVARIANCE_LABELS.quantity:
            n, errors = sample_size_name(form_of(self.model)), self._standard_errors
            keys["standard_errors"] = errors and [error.text(self._text, n, "Abs") for error in errors]
        if self._request.digits and self.exact:
            keys["decimals"] = [list(map(self._decimal, row)) for row in self._entries]
        return keys

    def _blocks(self, full: bool = False) -> list[Block]:
        return report.blocks(self, full)

    def _latex_lines(self) -> list[str] | None:
        return typesetting.matrix_lines(self)


class WithDeterminant(Result):
    """The report of a matrix followed by its determinant, for `afim matrix --determinant`."""

    def __init__(self, information: Information) -> None:
        self.information = information

    def to_dict(self) -> dict[str, Any]:
        return self.information.to_dict(determinant=True)

    def _blocks(self, full: bool = False) -> list[Block]:
        return [*report.blocks(self.information, full), report.determinant_line(self.information, full)]
