"""The exact values of all that is estimated, and the null space of a model's information about it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from random import Random

from flint import fmpq, nmod_mat

from afim.algebra.angles import cyclotomic_order
from afim.algebra.evaluation import evaluate
from afim.algebra.formulas import names
from afim.algebra.modular import primes, residue
from afim.algebra.rational_functions import Scalar
from afim.algebra.scalars import substitute, to_rational
from afim.analysis.derived.neighbourhood import ModularVector, Point
from afim.analysis.identifiability.conditions import ModularConditions, NullSpaceConditions
from afim.analysis.identifiability.local import LocalIdentification
from afim.analysis.identifiability.nullspace import Vector, null_space
from afim.model.form import Form
from afim.model.model import Model, fixed_values_of, form_of, sample_of
from afim.model.perturbation import form_at
from afim.model.record import MEASUREMENT_VARIANCE
from afim.model.studies import noise_parameters, with_noise_covariance


def _generic_value(symbol: str) -> fmpq:
    """A pseudo-random value near 1/4 for a symbol, at which the usual formulas have a value."""
    return fmpq(2**40 + Random(symbol).getrandbits(40), 3 * 2**41)


def _number(value: Scalar) -> fmpq:
    symbols = () if isinstance(value, fmpq) else value.field.symbols
    return substitute(value, {name: _generic_value(name) for name in symbols})


def with_noise_parameters(form: Form) -> Form:
    """The form with its `noise_parameters` among its parameters, to be evaluated by `form_at`."""
    if not (noise := noise_parameters(form)):
        return form
    return with_noise_covariance(form, list(noise))._replace(
        parameters=(*form.parameters, *noise),
        parameter_formulas=(*form.parameter_formulas, *map(_number, noise.values())),
    )


def estimated_values(model: Model) -> dict[str, fmpq]:
    """The values of the parameters, the noise variances and the regression. Symbols get generic values."""
    form, variance = form_of(model), sample_of(model).measurement_variance
    exact = dict(zip(form.parameters, form.values, strict=True)) | noise_parameters(form)
    decimals = ({MEASUREMENT_VARIANCE: variance} if variance else {}) | form.mean.values
    values = {name: _number(value) for name, value in exact.items()}
    return values | {name: to_rational(value, name) for name, value in decimals.items()}


def constant_values(model: Model) -> dict[str, fmpq]:
    """The values of the fixed parameters. Symbols get generic values."""
    return {
        name: _number(evaluate(formula, {symbol: _generic_value(symbol) for symbol in names(formula)}))
        for name, formula in fixed_values_of(model).items()
    }


def modular_kernel(equations: nmod_mat, parameters: Sequence[str]) -> list[ModularVector]:
    basis, nullity = equations.nullspace()
    columns = basis.transpose().tolist()[:nullity]
    return [
        {name: int(v) for name, v in zip(parameters, column, strict=True) if int(v)} for column in columns
    ]


class ModelNullSpace:
    """The null space of the asymptotic information. The regression coefficients are not in it."""

    def __init__(self, identification: LocalIdentification, values: Point) -> None:
        self._form, self._values = identification.form, values
        self._exact_vectors: Sequence[Vector] | None = identification.null_vectors
        form = self._form
        if not form.time.is_discrete and form.is_innovations_form:
            # Cancelling a common factor changes the gain, so the noise variance can be confounded.
            self._form, self._exact_vectors = with_noise_parameters(form), None
        elif self._exact_vectors and (form.field or form.angles):
            self._exact_vectors = None

    def primes(self) -> Iterator[int]:
        return primes(cyclotomic_order(self._form.angles))

    def vectors(self, point: Point, prime: int) -> Sequence[ModularVector]:
        if point is self._values and self._exact_vectors is not None:
            return [self._reduced(vector, prime) for vector in self._exact_vectors]
        form = form_at(self._form, point)
        conditions = NullSpaceConditions.of(form)
        if isinstance(conditions, ModularConditions) and not (form.monic and form.field):
            return modular_kernel(conditions.sample(prime, range(len(form.parameters))), form.parameters)
        return [self._reduced(vector, prime) for vector in null_space(form)]

    def _reduced(self, vector: Mapping[int, Scalar], prime: int) -> ModularVector:
        return {self._form.parameters[index]: int(residue(_number(v), prime)) for index, v in vector.items()}
