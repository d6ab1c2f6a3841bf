"""The intermediate representation (IR) to which every kind of model is lowered.

    A(L) w = C(L) x + forcing + B(L) ε,    Aₓ(L) x = Bₓ(L) η,    Var ε = Σ,    Var η = Ω

The observations are some rows of w, plus a mean. A and B are products of factors. Their entries, and those of
Σ, are formulas in the parameters and symbols. A factor may have any matrix at lag 0, and B any number of
columns. Sign conventions, seasons, fixed coefficients, named parameters and left/right pairs are all resolved
here.
"""

from __future__ import annotations

from dataclasses import dataclass
from math import prod
from typing import NamedTuple

from flint import fmpq, fmpq_poly

from afim.algebra.angles import Angle
from afim.algebra.formulas import Formula, names
from afim.algebra.matrices import Matrix, PolynomialMatrix
from afim.algebra.polynomials import Polynomial, inflate, polynomial
from afim.algebra.rational_functions import Field, Scalar
from afim.algebra.stability import lag_determinant
from afim.algebra.threads import cached_property
from afim.model.draft import FormulaMatrix
from afim.model.forcing import Forcing
from afim.model.mean import MeanFunction
from afim.model.sample import Sample
from afim.model.time import Time


@dataclass(frozen=True, eq=False)
class Factor:
    """I + sign · Σ Mⱼ z^(period·j), or the same sum alone, from j = 0, if `first_lag` is 0.

    `formulas` are the Mⱼ as typed. `values` are sign · Mⱼ at the parameters' values.
    """

    key: str
    first_lag: int
    period: int
    sign: int
    formulas: tuple[FormulaMatrix, ...]
    values: tuple[Matrix, ...]

    @cached_property
    def determinant(self) -> fmpq_poly:
        """The determinant of a factor with I at lag 0 and no symbols, in the variable z^period."""
        return lag_determinant(self.values)

    @cached_property
    def names(self) -> frozenset[str]:
        """The parameters and symbols in the formulas."""
        entries = (entry for grid in self.formulas for row in grid for entry in row)
        return frozenset(name for entry in entries if not isinstance(entry, fmpq) for name in names(entry))

    def matrix(self) -> PolynomialMatrix:
        """The factor as a matrix of polynomials in z."""
        return [
            [
                inflate(
                    polynomial([int(r == c)] * self.first_lag + [lag[r][c] for lag in self.values]),
                    self.period,
                )
                for c in range(len(row))
            ]
            for r, row in enumerate(self.values[0])
        ]


class CoefficientIndex(NamedTuple):
    """One entry of one factor: its coefficient of z^lag, at a row and a column counted from 0.

    An entry of Σ has the key `covariance`.
    """

    key: str
    lag: int
    row: int
    column: int

    def transposed(self) -> CoefficientIndex:
        return self._replace(row=self.column, column=self.row)


class Form(NamedTuple):
    """A model in canonical form. `jacobian[i]` holds the derivatives of its coefficients by parameter i.

    Those are of the coefficients as typed, before any change of sign. `observed` are the observed rows of w,
    and `shape` is that of one observation. `named_parameters` are the names in `[parameters]`, fixed ones
    too. In continuous time L is the derivative; see `Time.factor_polynomial`. `variables` are the names of
    w's rows, where a model gives them any. `forcing` holds the equations' constants, inputs and unit effects,
    whose derivatives are not in `jacobian`. `sample` is the design of the study.

    Formulas may contain cos and sin, whose `angles` have irrational tangents. `exact` treats those as
    symbols. A model without other symbols has numbers here, from `Angle.rational_tangent`.
    """

    time: Time
    observed: tuple[int, ...]
    shape: tuple[int, ...]
    named_parameters: tuple[str, ...]
    parameters: tuple[str, ...]
    parameter_formulas: tuple[Formula, ...]
    values: tuple[Scalar, ...]
    field: Field | None
    ar: tuple[Factor, ...]
    ma: tuple[Factor, ...]
    exog: Factor | None
    input_ar: tuple[Factor, ...]
    input_ma: tuple[Factor, ...]
    covariance: Matrix
    covariance_formulas: FormulaMatrix
    input_covariance: Matrix
    input_covariance_formulas: FormulaMatrix
    jacobian: tuple[dict[CoefficientIndex, Scalar], ...]
    variables: tuple[str, ...] = ()
    angles: tuple[Angle, ...] = ()
    with_tangents: Form | None = None
    mean: MeanFunction = MeanFunction()
    forcing: Forcing = Forcing()
    sample: Sample = Sample()

    def with_sample(self, sample: Sample) -> Form:
        """The form with another design, and the regression that goes with it."""
        exact = self.with_tangents and self.with_tangents.with_sample(sample)
        return self._replace(sample=sample, mean=sample.mean_function(self.parameters), with_tangents=exact)

    @property
    def is_study(self) -> bool:
        """Whether identifiability is that of the sample: there is forcing, or units, groups or a pattern."""
        return bool(self.forcing.terms or self.sample.units or self.sample.groups or self.sample.pattern)

    @property
    def symbols(self) -> tuple[str, ...]:
        return self.field.symbols[: len(self.field.symbols) - len(self.angles)] if self.field else ()

    @property
    def exact(self) -> Form:
        return self.with_tangents or self

    @property
    def factors(self) -> tuple[Factor, ...]:
        """Those of A, B and C, and then those of the inputs' process."""
        return (*self.ar, *self.ma, *([self.exog] if self.exog else []), *self.input_ar, *self.input_ma)

    @property
    def dimension(self) -> int:
        return len(self.observed)

    @property
    def monic(self) -> bool:
        """Whether all of w is observed, each factor has I at lag 0, and no formula holds cos or sin.

        ε is then the innovation of the observations, and faster algorithms apply.
        """
        return (
            self.observed == tuple(range(len(self.covariance)))
            and all(factor.first_lag for factor in (*self.ar, *self.ma))
            and not self.angles
        )

    @property
    def is_innovations_form(self) -> bool:
        """Whether it is `monic`, with a known Σ."""
        return self.monic and not any(cell.key == "covariance" for row in self.jacobian for cell in row)

    @property
    def covariance_has_parameters(self) -> bool:
        """Whether a formula of Σ names a parameter, even if its derivatives are 0 at these values."""
        used = {name for row in self.covariance_formulas for entry in row for name in names(entry)}
        return not used.isdisjoint(self.parameters)

    def with_known_covariance(self) -> Form:
        if self.is_innovations_form:
            return self
        return self._replace(
            jacobian=tuple({c: v for c, v in row.items() if c.key != "covariance"} for row in self.jacobian)
        )

    def polynomials(self) -> tuple[Polynomial, Polynomial]:
        """A and B of one series, as polynomials in the lag operator, or in continuous time in D."""

        def product(factors: tuple[Factor, ...], *, autoregressive: bool) -> Polynomial:
            parts = (
                self.time.factor_polynomial(f.matrix()[0][0], len(f.values), autoregressive=autoregressive)
                for f in factors
            )
            return prod(parts, start=polynomial([1]))

        return product(self.ar, autoregressive=True), product(self.ma, autoregressive=False)
