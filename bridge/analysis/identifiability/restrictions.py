"""Ways to identify a model: a smallest set of parameters to fix, or hidden variables to observe."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from flint import fmpq

from afim.algebra import matrices
from afim.analysis.identifiability.conditions import coefficient_derivatives
from afim.analysis.identifiability.nullspace import Vector, null_space
from afim.analysis.spectral_density.operators import LagSystem
from afim.analysis.spectral_density.point_evaluation import ModularEvaluator
from afim.model.form import Form
from afim.model.model import Model, form_of


class ScaleIndeterminacy(NamedTuple):
    """A term L·X·R of a matrix-valued model, which is unchanged by replacing (L, R) with (cL, R/c).

    `normalising_index` is the parameter that is best fixed: the largest entry of R.
    """

    term: str
    normalising_index: int


def scale_indeterminacies(model: Model) -> Iterator[ScaleIndeterminacy]:
    form = form_of(model)
    terms: dict[str, Vector] = {}
    for index, (name, value) in enumerate(zip(form.parameters, form.values, strict=True)):
        term, side, _ = name.partition(".left") if ".left" in name else name.partition(".right")
        if side and value != 0:
            terms.setdefault(term, {})[index] = value if side == ".left" else -value
    for term, direction in terms.items():
        rights = {i: v for i, v in direction.items() if ".right" in form.parameters[i]}
        if rights and not coefficient_derivatives(form, direction):
            sizes = {i: abs(v) if isinstance(v, fmpq) else fmpq() for i, v in rights.items()}
            yield ScaleIndeterminacy(term, max(sizes, key=sizes.__getitem__))


def parameters_to_fix(model: Model, vectors: Sequence[Vector]) -> list[int]:
    """The indices of parameters that identify the model when fixed: one for each null vector.

    No smaller set can do so, and the result is verified by recomputing the null space. The usual
    normalisation of a matrix-valued term is preferred, then coefficients that are 0, which can simply be
    omitted, then later parameters.
    """
    form = form_of(model)
    normalising = {scale.normalising_index for scale in scale_indeterminacies(model)}
    confounded = sorted(
        {index for vector in vectors for index in vector},
        key=lambda index: (index not in normalising, form.values[index] != 0, -index),
    )
    rows = [[vector.get(index, fmpq()) for index in confounded] for vector in vectors]
    chosen = {confounded[column] for column in matrices.pivot_columns(rows)}
    if null_space(form, [index for index in range(len(form.parameters)) if index not in chosen]):
        raise AssertionError("fixing one parameter for each null vector left the model singular")
    return sorted(chosen)


def variables_to_observe(form: Form, vectors: Sequence[Vector]) -> list[list[str]]:
    """Sets of hidden variables that would make the model identifiable if they were observed too.

    These are all the single variables that suffice or, if none does, one minimal set. Full rank modulo a
    prime proves that a set suffices.
    """
    hidden = [row for row in range(len(form.variables)) if row not in form.observed]
    if not (hidden and vectors):
        return []
    sample = next(ModularEvaluator.over_primes(LagSystem(form)))

    def identifies(rows: Sequence[int]) -> bool:
        return sample.equations(vectors, [*form.observed, *rows]).rank() == len(vectors)

    if not identifies(hidden):
        return []
    if single := [[form.variables[row]] for row in hidden if identifies([row])]:
        return single
    for row in reversed(hidden.copy()):
        rest = [other for other in hidden if other != row]
        if identifies(rest):
            hidden = rest
    return [[form.variables[row] for row in hidden]]
