"""A model's derived quantities: their values, whether they are identifiable, and their standard errors."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from typing import TYPE_CHECKING, NamedTuple

from flint import arb, fmpq

from afim import limits
from afim.algebra import formulas
from afim.algebra.elementary_gradients import PI, Balls, PrecisionError, UndefinedError
from afim.algebra.formulas import Formula, Operation
from afim.algebra.precision import working_precision
from afim.algebra.scalars import to_float
from afim.algebra.threads import DropsCacheWhenPickled, cached_property
from afim.analysis.derived.decision import PRECISIONS, Decision, decide
from afim.analysis.derived.neighbourhood import Neighbourhood, NullSpace, Point
from afim.analysis.derived.null_spaces import ModelNullSpace, constant_values, estimated_values
from afim.analysis.finite.sample import FiniteSample
from afim.analysis.studies import has_exact_rank
from afim.errors import ModelError, quoted, unknown_name_message
from afim.model.model import Model, derived_of
from afim.model.record import ParameterCovariance

if TYPE_CHECKING:
    from afim.inference.delta_method import DeltaMethod


class Linearisation(NamedTuple):
    """A derived quantity at the parameters' values.

    Its `formula` names only what is estimated. `value` is None with symbols. `gradient` is None then too, and
    if it does not exist. `effect` is the value less that of the `null` hypothesis. If the formula has no
    value, `failure` says why.
    """

    formula: Formula
    null: float
    value: float | None = None
    effect: float | None = None
    gradient: Mapping[str, float] | None = None
    failure: str | None = None


def linearise(model: Model) -> dict[str, Linearisation]:
    """Raises ModelError for a formula with an unknown name."""
    if not derived_of(model):
        return {}
    values = estimated_values(model)
    definitions: dict[str, Formula] = dict(constant_values(model))
    results = {}
    for name, text, typed, null in derived_of(model):
        key = f"derived.{name}"
        if name in values:
            raise ModelError(f"derived: {quoted(name)} is also the name of a parameter", key)
        for used in formulas.names(typed):
            if used not in values and used not in definitions and used != PI:
                raise ModelError(f"{key}: {unknown_name_message('name', used, [*values, *definitions])}", key)
        formula = definitions[name] = formulas.substitute_names(typed, definitions)
        if not _within_limits(formula):
            raise ModelError(f"{key}: too long once the other derived quantities in it are written out", key)
        results[name] = Linearisation(formula, to_float(null))
        if not model.symbols:
            try:
                results[name] = _evaluate(formula, null, values)
            except UndefinedError as error:
                cause = f"{quoted(text)} has no value at these parameters: {error}"
                results[name] = results[name]._replace(failure=cause)
    return results


def _within_limits(formula: Formula) -> bool:
    level, nodes = [formula], 0
    for _ in range(4 * limits.NESTING):
        if (nodes := nodes + len(level)) > limits.FORMULA_LENGTH:
            break
        if not (level := [part for node in level if isinstance(node, Operation) for part in node.operands]):
            return True
    return False


def _evaluate(formula: Formula, null: fmpq, values: Point) -> Linearisation:
    """In ball arithmetic, at a precision that determines every double."""
    for bits in PRECISIONS:
        with working_precision(bits):
            try:
                value, gradient = Balls().differentiate(formula, values, values)
            except PrecisionError:
                if bits == PRECISIONS[-1]:
                    raise
                continue
            balls = [arb(number) for number in (value, value - null, *gradient.values())]
        if all(ball.rel_accuracy_bits() > 56 for ball in balls):
            break
    number, effect, *derivatives = map(_double, balls)
    if not math.isfinite(number):
        raise UndefinedError("it is beyond the range of floating point")
    has_gradient = all(map(math.isfinite, derivatives))
    by_name = dict(zip(gradient, derivatives, strict=True))
    return Linearisation(formula, to_float(null), number, effect, by_name if has_gradient else None)


def _double(ball: arb) -> float:
    """The midpoint; 0 for a ball around 0 that is narrower than any double; NaN if it is not determined."""
    if ball.rel_accuracy_bits() > 56:
        return float(ball)
    return 0.0 if float(ball.abs_upper()) == 0 else math.nan


class SampleFunctions(DropsCacheWhenPickled):
    """What any function of the parameters needs in one sample: the null space and the delta method."""

    def __init__(self, sample: FiniteSample) -> None:
        self.identification, self.sample = sample.identification, sample

    @cached_property
    def study_null_space(self) -> NullSpace | None:
        """The sample's exact null space, where that decides what is identifiable.

        It does for a study, and for a sample whose gaps or regression may leave a parameter inestimable.
        """
        sample, form = self.sample, self.sample.form
        has_design = sample.sample.missing or form.mean.values
        if not (form.is_study or has_design) or not has_exact_rank(form):
            return None
        from afim.analysis.studies.identification import StudyIdentification

        if isinstance(self.identification, StudyIdentification):
            return self.identification.study_null_space()
        if (covariance := sample.covariance) is None:
            is_in_doubt = bool(sample.sample.regressors or sample.sample.missing) or not form.monic
        else:
            is_in_doubt = bool(covariance.confounded or form.mean.values.keys() - covariance.standard_errors)
        is_listed = all(regressor.shape != "column" for regressor in sample.sample.regressors)
        if not (is_in_doubt and is_listed) or sample.sample.measurement_error:
            return None
        return StudyIdentification(sample.model, sample.rows).study_null_space()

    @cached_property
    def neighbourhood(self) -> Neighbourhood:
        values = estimated_values(self.sample.model)
        return Neighbourhood(self.study_null_space or ModelNullSpace(self.identification, values), values)

    def delta_method(self, covariance: ParameterCovariance) -> DeltaMethod:
        from afim.inference.delta_method import DeltaMethod

        vectors = self.neighbourhood.null_vectors
        return DeltaMethod(covariance, {name for vector in vectors for name in vector}, len(vectors))

    @cached_property
    def asymptotic_covariance(self) -> ParameterCovariance | None:
        """The covariance for one observation. It does not describe a study, or a sample with given inputs."""
        from afim.analysis.derived.asymptotic import asymptotic_covariance

        return None if self.sample.depends_on_design else asymptotic_covariance(self.identification)

    @cached_property
    def covariance(self) -> ParameterCovariance | None:
        """The sample's covariance, or the asymptotic one at its size if that matrix was not computed."""
        covariance = self.sample.covariance
        if covariance is not None and covariance.matrix is not None:
            return covariance
        return self.asymptotic_covariance_at_n()

    def asymptotic_covariance_at_n(self) -> ParameterCovariance | None:
        if not (n := self.sample.n) or (single := self.asymptotic_covariance) is None:
            return None
        errors = {name: error / math.sqrt(n) for name, error in single.standard_errors.items()}
        return single._replace(standard_errors=errors, matrix=single.matrix / n)

    def numerically_confounded(self, covariance: ParameterCovariance | None) -> Collection[str]:
        """The parameters that are confounded in floating point, beyond what the exact null space explains.

        There are none if that null space is the sample's own, or if nothing but its length is given.
        """
        if covariance is None or self.study_null_space or not self.sample.has_explicit_design:
            return ()
        return covariance.confounded_names - set(self.delta_method(covariance).names)


class DerivedQuantities(SampleFunctions):
    """The quantities of the table `[derived]`, by name. The constructor refuses an unknown name."""

    def __init__(self, sample: FiniteSample) -> None:
        super().__init__(sample)
        self.quantities = linearise(sample.model)

    @property
    def values(self) -> dict[str, float]:
        return {name: q.value for name, q in self.quantities.items() if q.value is not None}

    @property
    def hypotheses(self) -> dict[str, tuple[Formula, float]]:
        """Each identifiable quantity's formula, and its value under the null hypothesis."""
        return {
            name: (q.formula, q.null)
            for name, q in self.quantities.items()
            if self.decisions[name].identifiable
        }

    @property
    def effects(self) -> dict[str, float]:
        """Each quantity's value less its value under the null hypothesis."""
        return {name: q.effect for name, q in self.quantities.items() if q.effect is not None}

    @property
    def formulas_in_mean(self) -> dict[str, Formula]:
        """The formulas that may involve the mean, whose tests are therefore corrected for a short sample."""
        form = self.sample.form
        return {
            name: quantity.formula
            for name, quantity in self.quantities.items()
            if form.forcing.terms or form.mean.values.keys() & formulas.names(quantity.formula)
        }

    def with_standard_errors(self, covariance: ParameterCovariance) -> ParameterCovariance:
        """The covariance with the quantities' standard errors beside the parameters'."""
        return covariance._replace(
            standard_errors={**covariance.standard_errors, **self.standard_errors(covariance)}
        )

    def require_values(self) -> None:
        """Refuse a formula that has no value at the parameters' values."""
        for name, quantity in self.quantities.items():
            if quantity.failure:
                raise ModelError(f"derived.{name}: {quantity.failure}", f"derived.{name}")

    @cached_property
    def decisions(self) -> dict[str, Decision]:
        decisions = {name: decide(q.formula, self.neighbourhood) for name, q in self.quantities.items()}
        singular = self.numerically_confounded(self.sample.covariance) if decisions else ()
        for name, quantity in self.quantities.items():
            if decisions[name].identifiable and any(n in singular for n in formulas.names(quantity.formula)):
                decisions[name] = Decision.NUMERICALLY_SINGULAR
        return decisions

    def has_delta_method(self, name: str) -> bool:
        """Whether a quantity is identifiable, with a gradient that exists and is not 0."""
        return bool(self.decisions[name].identifiable) and any(
            (self.quantities[name].gradient or {}).values()
        )

    def standard_errors(self, covariance: ParameterCovariance | None) -> dict[str, float]:
        """The delta-method standard errors of those quantities that have one."""
        if covariance is None or not self.quantities:
            return {}
        method = self.delta_method(covariance)
        errors = {
            name: method.standard_error(quantity.gradient)
            for name, quantity in self.quantities.items()
            if quantity.gradient and self.decisions[name].identifiable
        }
        return {name: error for name, error in errors.items() if error}
