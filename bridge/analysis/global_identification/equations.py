"""The polynomial equations whose solutions are observationally equivalent to a model.

For an ARMA model they equate the impulse response and the innovation covariance. For a system of equations
they equate the spectral density f, coefficient by coefficient.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from flint import fmpq, fmpq_mpoly, fmpq_poly

from afim.algebra.evaluation import evaluate
from afim.algebra.formulas import Formula
from afim.algebra.ideals import canonical_basis
from afim.algebra.polynomials import to_fmpq_poly
from afim.algebra.rational_functions import Scalar, field
from afim.algebra.stability import self_reciprocal_factor
from afim.algebra.threads import cached_property
from afim.analysis.spectral_density.polynomial_form import PolynomialForm, is_monic_allowing_trigonometry
from afim.analysis.spectral_density.rational_functions import Row, accumulate, product, solve
from afim.analysis.spectral_density.symbolic import SymbolicSystem, z_coefficients
from afim.errors import InputError
from afim.model.form import Form
from afim.model.time import DISCRETE


class PolynomialModel(NamedTuple):
    """A model whose coefficients are rewritten as polynomials in some unknowns.

    `values` holds the true values of the unknowns.
    `relations` are the equations for the unknowns that stand for a cosine, a sine or a reciprocal. For a
    system of equations, `determinant_ratio` names an unknown equal to the model's det A(0) divided by the
    solution's, which keeps the latter from vanishing. `variance` names the unknown for the noise variance of
    a continuous-time model, unless parameters determine that.
    """

    unknowns: PolynomialForm
    form: Form
    values: dict[str, fmpq]
    relations: list[Formula]
    determinant_ratio: str | None
    variance: str | None


def require_numbers(form: Form) -> None:
    if form.symbols:
        raise InputError(
            f"the global verdict needs numbers; give a value to {', '.join(form.symbols)} with --set"
        )


def polynomial_model(form: Form) -> PolynomialModel:
    require_numbers(form)
    unknowns = PolynomialForm(form)
    values, rewritten, ratio, variance = dict(unknowns.values), unknowns.form, None, None
    if not is_monic_allowing_trigonometry(form):
        ratio = unknowns.unused_name("det_ratio")
        values[ratio] = fmpq(1)
    elif form.time is not DISCRETE and not form.covariance_has_parameters:
        variance = unknowns.unused_name("covariance")
        values[variance] = form.covariance[0][0]
        rewritten = rewritten._replace(covariance_formulas=((variance,),))
    numbers = {name: value for name, value in values.items() if isinstance(value, fmpq)}
    return PolynomialModel(unknowns, rewritten, numbers, unknowns.relations, ratio, variance)


class EquivalenceEquations:
    """The equations for observational equivalence to one model.

    `symbolic` has the model's operators in the unknowns. `numeric` has them at the model's values, `point`.
    """

    def __init__(self, form: Form) -> None:
        self.statement = polynomial_model(form)
        self.form, values = self.statement.form, self.statement.values
        self.names, self.point = list(values), list(values.values())
        self.context = field(tuple(self.names)).context
        self.symbolic = SymbolicSystem.with_indeterminates(self.form, self.names)
        self.ring = self.symbolic.ring
        self.numeric = SymbolicSystem(self.form, self.ring, values)

    def coefficients(self, value: Scalar) -> list[fmpq_mpoly]:
        """The coefficients of the value's numerator, by power of z."""
        return z_coefficients(self.ring, self.ring.field.parts(value)[0])

    @cached_property
    def equations(self) -> list[fmpq_mpoly]:
        """The polynomials that vanish at equivalent points. There is at least one, which may be 0."""
        differences = [evaluate(relation, self.symbolic.values) for relation in self.statement.relations]
        if self.statement.determinant_ratio:
            differences += self._spectral_differences(self.statement.determinant_ratio)
        elif self.form.time is DISCRETE:
            differences += self._impulse_response_differences()
        else:
            differences += self._carma_differences()
        coefficients = [p for difference in differences for p in self.coefficients(difference)]
        return canonical_basis(coefficients) or [self.context.constant(0)]

    @cached_property
    def ar_determinant(self) -> fmpq_poly:
        """det A(z) at the model's values."""
        return to_fmpq_poly(self.ring.polynomial(self.numeric.determinant(self.numeric.ar)))

    def _spectral_differences(self, ratio: str) -> Iterator[Scalar]:
        functions = self.ring.field
        determinant = self.symbolic.determinant(self.symbolic.matrix(self.form.ar[0].formulas[0]))
        scale = determinant(*self.point, fmpq())
        yield functions.coprime(determinant / scale, functions.one) * self.symbolic.values[ratio] - 1
        for entry, value in self.symbolic.density.items():
            numerator, denominator = functions.parts(value)
            model_numerator, model_denominator = functions.parts(self.numeric.density[entry])
            difference = numerator * model_denominator - model_numerator * denominator
            yield functions.coprime(difference, functions.one)

    def _impulse_response_differences(self) -> Iterator[Scalar]:
        """A stationary, invertible ARMA model is the Wold representation, so A⁻¹B and Σ must be equal."""
        model, symbolic, form = self.numeric, self.symbolic, self.form
        rows = _subtract(product(symbolic.ar, model.transfer_function), symbolic.ma)
        rows += _subtract(symbolic.covariance, model.covariance)
        if form.exog:
            size = len(form.input_covariance)
            inputs = solve(model.operator(form.input_ar, size), model.operator(form.input_ma, size))[0]
            input_effect = product(inputs, model.matrix(form.input_covariance_formulas))
            difference = _subtract(product(symbolic.ar, model.input_transfer_function), symbolic.exog)
            rows += product(difference, input_effect)
        return (value for row in rows for value in row.values())

    def _carma_differences(self) -> Iterator[Scalar]:
        (alpha, beta, beta_q), (a, b, b_q) = self.numeric.carma_polynomials, self.symbolic.carma_polynomials
        yield a * beta * b_q - alpha * b * beta_q
        yield self.symbolic.covariance[0][0] * b_q * b_q - self.numeric.covariance[0][0] * beta_q * beta_q

    def pole_conditions(self) -> Iterator[fmpq_mpoly]:
        """Further equations that exclude solutions in which AR roots are replaced by their reciprocals.

        A pole of f outside the unit circle must be a pole of the transfer function H(z), since H(1/z) has
        none there.
        """
        if not self.statement.determinant_ratio:
            return
        functions, ring, ar_determinant = self.ring.field, self.ring, self.ar_determinant
        stable = functions.parts(ring.lift(ar_determinant // self_reciprocal_factor(ar_determinant)))[0]
        row_denominators = [
            functions.clear_denominators(list(row.values()))[1] for row in self.symbolic.transfer_function
        ]
        visited = set()
        for (r, c), value in self.symbolic.density.items():
            pairs = [(r, value, self.numeric.density[r, c])]
            if r != c:
                pairs.append((c, ring.conjugate(value), ring.conjugate(self.numeric.density[r, c])))
            for row, entry, model_entry in pairs:
                poles = functions.parts(model_entry)[1].gcd(stable)
                candidate_poles = functions.parts(entry)[1].gcd(row_denominators[row])
                if (key := (str(poles), str(candidate_poles))) not in visited:
                    visited.add(key)
                    yield from z_coefficients(ring, candidate_poles % poles)


def _subtract(first: Iterable[Row], second: Iterable[Row]) -> list[Row]:
    return [accumulate(dict(a), fmpq(-1), b) for a, b in zip(first, second, strict=True)]
