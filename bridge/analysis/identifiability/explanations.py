"""Sentences that explain why a model is not identifiable: common factors, collinear inputs, null vectors."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from flint import fmpq

from afim.algebra import formulas
from afim.algebra.polynomials import Polynomial, common_factor, polynomial
from afim.algebra.rational_functions import Scalar
from afim.analysis.identifiability.conditions import coefficient_derivatives
from afim.analysis.identifiability.nullspace import Vector, null_space
from afim.analysis.identifiability.restrictions import scale_indeterminacies
from afim.analysis.spectral_density.operators import LagSystem, formula_entries
from afim.analysis.spectral_density.point_evaluation import ModularEvaluator
from afim.model.form import Factor, Form
from afim.model.formatting import MOST_NAMES, join_names, linear_text, order_name, polynomial_text, value_text
from afim.model.model import Model, form_of
from afim.model.time import DISCRETE

_MAX_DIRECTIONS = 4


class Cancellation(NamedTuple):
    """A factor common to the AR and MA polynomials.

    `keys` maps each key of the model file that changes, such as `seasonal.ar`, to its coefficients after the
    factor is cancelled.
    """

    sentence: str
    keys: dict[str, list[Scalar]]


def cancellations(form: Form) -> list[Cancellation]:
    """The common AR and MA factors of a univariate ARMA or CARMA model."""
    if not form.monic:
        return []
    return list(_discrete_cancellations(form) if form.time is DISCRETE else _continuous_cancellations(form))


def misspelling_hints(form: Form) -> list[str]:
    """A hint if one parameter is unused and another name is undeclared, which suggests a typing error."""
    used = {name for entry in formula_entries(form) for name in formulas.names(entry)}
    unused = [name for name in form.parameters if name not in used] if form.named_parameters else []
    undeclared = [name for name in form.symbols if name in used and name not in form.parameters]
    if not (unused and undeclared):
        return []
    return [
        f"Is a name misspelt? [parameters] lacks {join_names(undeclared)}, and no coefficient contains "
        f"{join_names(unused)}."
    ]


def explain_null_space(model: Model, vectors: Sequence[Vector], first_order: bool) -> list[str]:
    form = form_of(model)
    if not form.monic:
        return _direction_sentences(form, vectors)
    sentences = [*(cancellation.sentence for cancellation in cancellations(form)), *_collinear_inputs(form)]
    scales = [scale.term for scale in scale_indeterminacies(model)]
    if scales:
        sentences.append(
            f"The left and right factors of {join_names(scales)} are identified only up to scale: "
            "multiplying one by c and dividing the other by c changes nothing."
        )
    if len(scales) >= len(vectors):
        return sentences
    sentences += _direction_sentences(form, vectors)
    if first_order:
        sentences.append(
            "The coefficients are not linear in the parameters, so this shows only that identification fails "
            "to first order at these values. Higher-order terms may still identify them, as for θ³ at 0, but "
            "the usual standard errors do not exist. --global decides the question."
        )
    return sentences


def generic_rank_sentence(rank: int, generic: int, parameter_count: int) -> str:
    """A sentence on whether the rank is deficient at almost all parameter values, or only at special ones.

    `generic` is the rank at a random point, which is a lower bound on the generic rank.
    """
    if generic == rank:
        return (
            "The rank is the same at a random point, which indicates that this holds at almost all values: "
            "the model's specification must change."
        )
    low = f"its rank is {generic} (computed at a random point), which is still too low"
    elsewhere = "it is identifiable" if generic == parameter_count else low
    return (
        f"The model has this rank only at special values such as these; at almost all values {elsewhere}. "
        "Here identification fails to first order: higher-order terms may still identify the parameters, "
        "but the usual standard errors do not exist. --global decides the question."
    )


def _direction_sentences(form: Form, vectors: Sequence[Vector]) -> list[str]:
    """A description of each of the first few null vectors, and the number of the others."""
    shown, omitted = vectors[:_MAX_DIRECTIONS], len(vectors) - _MAX_DIRECTIONS
    sentences = [_direction_sentence(form, vector) for vector in shown]
    if not form.monic:
        sentences = [" ".join(pair) for pair in zip(sentences, _effects(form, shown), strict=True)]
    if omitted > 0:
        sentences.append(
            f"The null space has {omitted} more {'direction' if omitted == 1 else 'directions'}."
        )
    return sentences


def _effects(form: Form, vectors: Sequence[Vector]) -> Iterator[str]:
    """For each null vector, a sentence on what changes in the model along it."""
    system = LagSystem(form)
    sample = next(ModularEvaluator.over_primes(system))
    hidden = [row for row in range(len(form.variables)) if row not in form.observed]
    equations = {row: sample.equations(vectors, [*form.observed, row]).tolist() for row in hidden}
    for k, vector in enumerate(vectors):
        keys = {key for key, _, _ in system.directional_derivative(vector)}
        if not keys:
            yield "No coefficient or variance changes."
        elif keys == {"covariance"}:
            yield "Only the noise covariance changes, with no effect on the observed series."
        elif changed := [form.variables[row] for row in hidden if any(line[k] for line in equations[row])]:
            yield f"That changes the hidden {join_names(changed)}, and nothing that is observed."
        else:
            yield "The equations change, but they describe the same process."


def _direction_sentence(form: Form, vector: Vector) -> str:
    indices = sorted(vector)
    names = [form.parameters[index] for index in indices]
    if len(names) == 1:
        return f"{names[0]} has no effect on the process here, to first order."
    ratio = " : ".join(value_text(vector[index]) for index in indices)
    if len(names) > MOST_NAMES or len(ratio) > 160:
        return f"{join_names(names)} are confounded."
    return f"{join_names(names)} are confounded when changed in the ratio {ratio}."


def _lag_polynomial(factor: Factor) -> Polynomial:
    """A scalar factor as a polynomial in z^period."""
    return polynomial([fmpq(1)] * factor.first_lag + [lag[0][0] for lag in factor.values])


def _unit_constant_term(value: Polynomial) -> Polynomial:
    return value * polynomial([1 / value[0]])


def _discrete_cancellations(form: Form) -> Iterator[Cancellation]:
    if form.dimension > 1:
        return
    for ar, ma in ((a, m) for a in form.ar for m in form.ma if a.period == m.period):
        common = common_factor(_lag_polynomial(ar), _lag_polynomial(ma))
        polynomials = "AR and MA" if ar.period == 1 else "Seasonal AR and MA"
        if form.exog:
            if ar.period > 1:
                continue
            polynomials = "AR, MA and the input's polynomial"
            for entry in form.exog.matrix()[0]:
                common = common_factor(common, entry)
        common = _unit_constant_term(common)
        subject = "the model" if len(form.ar) == len(form.ma) == 1 and not form.exog else "that part"
        keys = {f.key: [f.sign * c for c in (_lag_polynomial(f) // common).coeffs()[1:]] for f in (ar, ma)}
        reduced_ar, reduced_ma = keys.values()
        reduced = order_name(len(reduced_ar), len(reduced_ma))
        reduced += _coefficients_text({"ar": reduced_ar, "ma": reduced_ma})
        if form.exog and len(form.input_covariance) == 1:
            keys[form.exog.key] = list((form.exog.matrix()[0][0] // common).coeffs()) or [fmpq()]
        elif form.exog:
            keys = {}
        if common.degree() > 0:
            shared = polynomial_text(common.coeffs(), "z", ar.period)
            yield Cancellation(
                f"{polynomials} share the factor {shared}; {subject} reduces to {reduced}.", keys
            )
        elif ar.values[-1][0][0] == 0 and ma.values[-1][0][0] == 0 and not form.exog:
            cause = "so any common factor can be added"
            yield Cancellation(f"{polynomials} both end in 0, {cause}; {subject} reduces to {reduced}.", keys)


def _coefficients_text(coefficients: dict[str, list[Scalar]]) -> str:
    parts = {key: ", ".join(map(value_text, values)) for key, values in coefficients.items() if values}
    if not parts or any(len(values) > MOST_NAMES for values in coefficients.values()):
        return ""
    return " with " + " and ".join(
        text if len(parts) == 1 else f"{key} = {text}" for key, text in parts.items()
    )


def _continuous_cancellations(form: Form) -> Iterator[Cancellation]:
    alpha, beta = form.polynomials()
    common = common_factor(alpha, beta)
    if common.degree() > 0:
        alpha, beta = alpha // common, _unit_constant_term(beta // common)
        keys = {"ar": list(alpha.coeffs()[-2::-1]), "ma": list(beta.coeffs()[1:])}
        values = _coefficients_text(keys)
        if common[0] != 1:
            keys["covariance"] = [form.covariance[0][0] / common[0] ** 2]
            values += f", and covariance {value_text(keys['covariance'][0])}"
        yield Cancellation(
            f"α and β share the factor {polynomial_text(common.coeffs(), 's')}; the model reduces to "
            f"CARMA({alpha.degree()},{beta.degree()}){values}.",
            keys,
        )


def _collinear_inputs(form: Form) -> Iterator[str]:
    if form.exog is None:
        return
    for relation in _input_relations(form, form.exog.key):
        inputs = sorted({column + 1 for _, column in relation})
        first = min(lag for lag, _ in relation)
        terms = [
            (v, f"x{c + 1}" + (f"[t−{lag - first}]" if lag > first else ""))
            for (lag, c), v in relation.items()
        ]
        if len(inputs) == 1:
            yield f"Input {inputs[0]} never varies."
        else:
            yield (
                f"Inputs {join_names([str(k) for k in inputs])} are collinear: {linear_text(terms, '·')} = 0 "
                "at all times. Leave one of them out."
            )


def _input_relations(form: Form, key: str) -> list[dict[tuple[int, int], Scalar]]:
    """Exact linear relations among the model's lagged inputs, as weights by (lag, input)."""
    exog_parameters = [
        i for i, cells in enumerate(form.jacobian) if len(cells) == 1 and next(iter(cells)).key == key
    ]
    relations: dict[frozenset[int], dict[tuple[int, int], Scalar]] = {}
    for vector in null_space(form, exog_parameters):
        changes = coefficient_derivatives(form, vector)
        if weights := {(cell.lag, cell.column): change for cell, change in changes.items()}:
            relations.setdefault(frozenset(column for _, column in weights), dict(sorted(weights.items())))
    return list(relations.values())
