"""Explanations and remedies for a model with hidden variables or several noises that is not identifiable."""

from __future__ import annotations

from collections.abc import Sequence

from afim.analysis.identifiability.nullspace import Vector
from afim.analysis.spectral_density.operators import Direction, LagSystem
from afim.analysis.spectral_density.point_evaluation import ModularEvaluator
from afim.model.form import Form
from afim.model.formatting import join_names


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


def null_vector_effects(form: Form, vectors: Sequence[Vector]) -> list[str]:
    """For each null vector, a sentence on what changes in the model along it, with a leading space."""
    system = LagSystem(form)
    sample = next(ModularEvaluator.over_primes(system))
    hidden = [row for row in range(len(form.variables)) if row not in form.observed]
    changed = {row: sample.equations(vectors, [*form.observed, row]).tolist() for row in hidden}
    return [
        _effect_sentence(
            system, vector, [form.variables[r] for r in hidden if any(line[k] for line in changed[r])]
        )
        for k, vector in enumerate(vectors)
    ]


def variables_to_observe(form: Form, vectors: Sequence[Vector]) -> list[list[str]]:
    """Sets of hidden variables that would make the model identifiable if they were observed too.

    These are all the single variables that suffice or, if none does, one minimal set. Full rank modulo a
    prime proves that a set suffices.
    """
    hidden = [row for row in range(len(form.variables)) if row not in form.observed]
    if not hidden:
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


def _effect_sentence(system: LagSystem, direction: Direction, hidden: Sequence[str]) -> str:
    keys = {key for key, _, _ in system.directional_derivative(direction)}
    if not keys:
        return " No coefficient or variance changes."
    if keys == {"covariance"}:
        return " Only the noise covariance changes, with no effect on the observed series."
    if hidden:
        return f" That changes the hidden {join_names(hidden)}, and nothing that is observed."
    return " The equations change, but they describe the same process."
