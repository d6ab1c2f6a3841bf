"""The base of the kinds that are simultaneous equations, and may have latent variables and unit roots."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from typing import Any, ClassVar

from flint import fmpq, fmpq_poly

from afim import limits
from afim.algebra import formulas, matrices
from afim.algebra.precision import working_precision
from afim.algebra.scalars import format_digits
from afim.algebra.stability import no_zeros_inside_disc, zeros
from afim.errors import InputError, ModelError, quoted
from afim.model.draft import CoefficientGroup, Draft, FormulaMatrix
from afim.model.forcing import Forcing
from afim.model.form import Form
from afim.model.formatting import join_names
from afim.model.kinds.kind import Kind
from afim.model.kinds.missing import refuse_missing
from afim.model.readers import as_list
from afim.model.roots import EquationBlock, triangular_blocks
from afim.model.time import DISCRETE
from afim.model.validity import at_generic_points


class SimultaneousKind(Kind):
    """A system A(L) w = B(L) ε with any matrices at lag 0. The observed variables come first in w."""

    region = "stationary but for its own unit roots"
    dynamics_key: ClassVar[str]
    """The key of the model file that defines A(L), to which errors in it are attributed."""
    observed: tuple[str, ...]
    _draft: Draft

    def __init__(self, table: Mapping[str, Any]) -> None:
        if "parameters" not in table:
            raise ModelError(
                "the table [parameters] is missing: list what is to be estimated, as in phi = 0.5, "
                'or phi = "phi" to leave a value open'
            )
        named = ("observed", "states", "equations", "inputs", "lag_operator")
        refuse_missing(table, [key for key in self.keys if key not in named])

    @property
    def draft(self) -> Draft:
        return self._draft

    def assemble(
        self,
        ar: Sequence[FormulaMatrix],
        ma: Sequence[FormulaMatrix],
        covariance: FormulaMatrix,
        variables: Sequence[str],
        forcing: Forcing | None = None,
    ) -> None:
        """Build the draft from the matrices of A and B, by lag from 0."""
        count = len(self.observed)
        left, right = (
            (CoefficientGroup(key, key, tuple((grid,) for grid in lags), 1, 0),)
            for key, lags in (("ar", ar), ("ma", ma))
        )
        self._draft = Draft(
            DISCRETE,
            left,
            right,
            covariance,
            tuple(range(count)),
            (count,) if count > 1 else (),
            variables=tuple(variables),
            locate=self.locate,
            forcing=forcing or Forcing(),
        )

    @abstractmethod
    def locate(self, key: str, row: int, column: int) -> tuple[str, str]:
        """The model file's key for an entry of A, B or Σ, and the entry's description in an error."""

    @abstractmethod
    def describe_equations(self, rows: Sequence[int]) -> str:
        """Identify some of the equations in an error message."""

    def validate(self, form: Form, lower: Callable[[Draft], Form]) -> None:
        """Require a nonsingular A(0), and no root of det A(z) inside the unit circle."""
        lags = form.ar[0].values
        tangents = {angle.name: angle.rational_tangent() for angle in form.angles if angle.symbol is None}
        samples = list(at_generic_points(lags, form.field, tangents)) if form.field else [list(lags)]
        if relations := matrices.kernel(matrices.transpose(samples[0][0])):
            rows = [r for r, weight in enumerate(relations[0]) if weight != 0]
            free = matrices.kernel(samples[0][0])[0]
            names = join_names([f"{name}[t]" for name, v in zip(form.variables, free, strict=True) if v != 0])
            cause = "contains no variable at time t" if len(rows) == 1 else "are not independent at time t"
            raise ModelError(
                f"{self.describe_equations(rows)} {cause}, so the equations do not determine {names}",
                self.dynamics_key,
            )
        for block in triangular_blocks(samples[0]):
            determinant = _stability_polynomial([block.determinant(sample) for sample in samples])
            if not no_zeros_inside_disc(determinant):
                raise ModelError(self._explosive_message(form, block, determinant), self.dynamics_key)

    def _explosive_message(self, form: Form, block: EquationBlock, determinant: fmpq_poly) -> str:
        names = join_names([form.variables[c] for c in block.columns])
        with working_precision(64):
            modulus = format_digits(min(abs(root).mid() for root, _ in zeros(determinant)))
        size = f"of modulus {'just under 1' if modulus == '1' else modulus}"
        if any(matrices.field_of(block.submatrix(lag)) for lag in form.ar[0].values):
            size = "with |z| < 1, whatever the symbols are"
        return (
            f"{self.describe_equations(block.rows)}: explosive: the lag polynomial of {names} "
            f"has a root {size}, and no root may lie inside the unit circle"
        )


def _stability_polynomial(samples: Sequence[fmpq_poly]) -> fmpq_poly:
    """From det A(z) at several points, a polynomial that is explosive only if it is at every point."""
    leading = {sample.leading_coefficient() for sample in samples}
    if len(leading) == 1 and abs(leading.pop()) > 1:  # the product of the inverse roots
        return samples[0]
    return reduce(fmpq_poly.gcd, samples)


def read_names(value: object, key: str) -> tuple[str, ...]:
    """Distinct names of series."""
    names = tuple(read_name(entry, key) for entry in as_list(value))
    if not 0 < len(names) <= limits.DIMENSION:
        raise ModelError(f"{key}: expected from 1 to {limits.DIMENSION} names, not {len(names):,}", key)
    for index, name in enumerate(names):
        if name in names[:index]:
            raise ModelError(f"{key}: {name} is given twice", key)
    return names


def read_name(value: object, key: str) -> str:
    try:
        name = formulas.parse(value) if isinstance(value, str) else fmpq()
    except InputError:
        name = fmpq()
    if not isinstance(name, str):
        raise ModelError(f"{key}: {quoted(value)} cannot be a name; use letters, digits and _", key)
    return name
