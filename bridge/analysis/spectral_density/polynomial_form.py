"""A model rewritten so that every coefficient is a polynomial in new indeterminates.

A parameter inside cos or sin is replaced by a cosine c and a sine s with c² + s² = 1, and a division by d by
an indeterminate r with r d = 1. Algebraic methods, such as Gröbner bases, need this form.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import reduce
from itertools import count
from typing import NamedTuple

from flint import fmpq

from afim.algebra import formulas
from afim.algebra.angles import MAX_MULTIPLE, Angle, basic_angles, cosine_and_sine, rational_gcd, read_angle
from afim.algebra.evaluation import evaluate, holds_pi
from afim.algebra.formulas import FUNCTIONS, Formula, Operation, negative
from afim.algebra.rational_functions import Scalar, field
from afim.analysis.spectral_density.operators import formula_entries
from afim.errors import InputError, UnsupportedError
from afim.model.draft import FormulaMatrix
from afim.model.form import Factor, Form


class AngleIndeterminates(NamedTuple):
    """The names of the indeterminates cos(unit · θ) and sin(unit · θ) that replace a parameter θ."""

    unit: fmpq
    cosine: str
    sine: str


def is_monic_allowing_trigonometry(form: Form) -> bool:
    """Whether a form is monic apart from any cos and sin, so that its noise is the innovation."""
    return form._replace(angles=()).monic


class PolynomialForm:
    """The rewritten `form`, with the polynomial `relations` that vanish among its indeterminates.

    `values` gives each indeterminate at the model's parameter values, with a rational approximation for the
    tangent of each half-angle. Without `reciprocals`, divisions are left in the formulas.
    """

    def __init__(self, form: Form, *, reciprocals: bool = True) -> None:
        self.original, self._reciprocals = form, reciprocals
        self.relations: list[Formula] = []
        self.angle_parameters: dict[str, AngleIndeterminates] = {}
        self.values: dict[str, Scalar] = {}
        self._divisors: dict[Formula, str] = {}
        theta = dict(zip(form.parameters, form.values, strict=True))
        inputs = [grid for factor in (*form.input_ar, *form.input_ma) for grid in factor.formulas]
        of_inputs = (
            entry for grid in (*inputs, form.input_covariance_formulas) for row in grid for entry in row
        )
        angles = (angle for entry in (*formula_entries(form), *of_inputs) for angle in formulas.angles(entry))
        self._multiples = {angle: self._multiple(angle) for angle in angles}
        units = {name: self._unit(name) for _, name, _ in self._multiples.values() if name}
        angle_values = [
            read_angle(a.unit * theta[a.symbol]) if a.symbol else a for a in self._multiples.values()
        ]
        basic = basic_angles(
            [*angle_values, *(read_angle(unit * theta[name]) for name, unit in units.items())]
        )
        if basic and form.symbols:
            raise UnsupportedError("an angle needs a value")
        self._tangents = {angle: angle.rational_tangent() for angle in basic}
        for name, value in theta.items():
            if name not in units:
                self.values[name] = value
                continue
            trig = self.angle_parameters[name] = AngleIndeterminates(
                units[name], self.unused_name(f"cos_{name}"), self.unused_name(f"sin_{name}")
            )
            pair = cosine_and_sine(read_angle(trig.unit * value), self._tangents)
            self.values |= zip(trig[1:], pair, strict=True)
            self.relations.append(Operation("+", (*(Operation("^", (n,), 2) for n in trig[1:]), fmpq(-1))))
        self.form = _map_formulas(form, self._rewritten)

    def unused_name(self, stem: str) -> str:
        """`stem`, with underscores appended until it differs from every name in use."""
        taken = {*self.values, *self.original.parameters, *self.original.symbols}
        return next(name for k in count() if (name := stem + "_" * k) not in taken)

    def _multiple(self, angle: Formula) -> Angle:
        """An angle as a rational multiple of one parameter, or as a number."""
        names = tuple(sorted(set(formulas.names(angle))))
        value = evaluate(angle, {name: field(names).symbol(name) for name in names})
        if isinstance(value, fmpq):
            return read_angle(value, holds_pi(angle))
        if holds_pi(angle):
            raise UnsupportedError(
                f"an angle holds both pi and the parameter {names[0]}; estimate the angle itself"
            )
        try:
            (basic,) = basic_angles([read_angle(value)])
        except InputError:
            raise UnsupportedError(f"the angle {value.text()} is not a multiple of one parameter") from None
        if basic.symbol not in self.original.parameters:
            raise UnsupportedError("an angle needs a value")
        return basic._replace(unit=value.numerator.leading_coefficient())

    def _unit(self, name: str) -> fmpq:
        """The greatest common divisor of the multiples of a parameter that occur as angles."""
        multiples = [abs(multiple) for multiple, other, _ in self._multiples.values() if other == name]
        unit = reduce(rational_gcd, multiples)
        if max(multiples) > MAX_MULTIPLE * unit:
            raise UnsupportedError(f"the angles that contain {name} are not small multiples of one angle")
        return unit

    def _rewritten(self, formula: Formula) -> Formula:
        if not isinstance(formula, Operation):
            if formula in self.angle_parameters:
                raise UnsupportedError(f"{formula} occurs both inside and outside cos or sin")
            return formula
        if formula.operator in FUNCTIONS:
            return self._cosine_and_sine(formula.operands[0])[FUNCTIONS.index(formula.operator)]
        formula = formula._replace(operands=tuple(map(self._rewritten, formula.operands)))
        if formula.exponent >= 0 or not self._reciprocals:
            return formula
        divisor = formula.operands[0]
        if divisor not in self._divisors:
            name = self._divisors[divisor] = self.unused_name(f"reciprocal{len(self._divisors) + 1}")
            self.values[name] = 1 / evaluate(divisor, self.values, bounded=False)
            self.relations.append(Operation("+", (Operation("*", (name, divisor)), fmpq(-1))))
        return Operation("^", (self._divisors[divisor],), -formula.exponent)

    def _cosine_and_sine(self, angle: Formula) -> tuple[Formula, Formula]:
        """The cosine and sine of an angle as polynomials in the indeterminates, by de Moivre's formula."""
        multiple, name, _ = self._multiples[angle]
        if name is None:
            cosine, sine = cosine_and_sine(self._multiples[angle], self._tangents)
            assert isinstance(cosine, fmpq) and isinstance(sine, fmpq)
            return cosine, sine
        parameter = self.angle_parameters[name]
        c, s = (field(("c", "s")).symbol(letter) for letter in "cs")
        real: Scalar = c
        imaginary: Scalar = s
        for _ in range(abs(int((multiple / parameter.unit).p)) - 1):
            real, imaginary = real * c - imaginary * s, imaginary * c + real * s
        first, second = (
            formulas.substitute_names(formulas.parse(str(part)), {"c": parameter.cosine, "s": parameter.sine})
            for part in (real, imaginary)
        )
        return first, second if multiple > 0 else negative(second)


def _map_formulas(form: Form, function: Callable[[Formula], Formula]) -> Form:
    """The form with a function applied to each of its formulas."""

    def grid(rows: FormulaMatrix) -> FormulaMatrix:
        return tuple(tuple(map(function, row)) for row in rows)

    def factor(original: Factor) -> Factor:
        return replace(original, formulas=tuple(map(grid, original.formulas)))

    return form._replace(
        ar=tuple(map(factor, form.ar)),
        ma=tuple(map(factor, form.ma)),
        exog=form.exog and factor(form.exog),
        covariance_formulas=grid(form.covariance_formulas),
        input_ar=tuple(map(factor, form.input_ar)),
        input_ma=tuple(map(factor, form.input_ma)),
        input_covariance_formulas=grid(form.input_covariance_formulas),
        angles=(),
        with_tangents=None,
    )
