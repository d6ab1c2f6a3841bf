"""The exact null space of the information matrix F, computed from polynomial identities without forming F.

The basis is in reduced echelon form: each vector is 1 at its last nonzero index, where all the others are 0.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import islice

from flint import fmpq

from afim.algebra import matrices
from afim.algebra.modular import chinese_remainder, primes, rational_reconstruction
from afim.algebra.rational_functions import Scalar
from afim.analysis.identifiability.conditions import (
    ModularConditions,
    NullSpaceConditions,
    SpectralConditions,
    condition_matrix,
)
from afim.analysis.spectral_density.operators import unit_vectors
from afim.analysis.spectral_density.point_evaluation import ModularEvaluator, generic_rank
from afim.errors import UnsupportedError
from afim.model.form import Form

Vector = dict[int, Scalar]
"""A sparse vector: its nonzero entries by parameter index."""


def null_space(form: Form, among: Sequence[int] | None = None) -> list[Vector]:
    """A basis of the null space for the parameters `among`, with the others fixed.

    With symbols, it is the null space at generic values of them.
    """
    among = range(len(form.parameters)) if among is None else among
    if not among or _identified_by_coefficients(form, among):
        return []
    conditions = NullSpaceConditions.of(form)
    if isinstance(conditions, SpectralConditions):
        return _spectral_null_space(conditions, among)
    if form.field or not isinstance(conditions, ModularConditions):
        return _null_space_by_elimination(form, among)
    solved: dict[object, list[Vector]] = {}
    vectors = []
    groups = _independent_row_groups(form, among)
    for rows, members in groups:
        # All rows of an unrestricted model give the same linear system, so it is solved once.
        pattern = tuple(
            tuple(
                (cell._replace(row=rows.index(cell.row)), value) for cell, value in form.jacobian[i].items()
            )
            for i in (members if len(groups) > 1 else ())  # hashing a fraction is slow
        )
        if pattern not in solved:
            solved[pattern] = _multimodular_null_space(conditions, members)
        vectors += [{members[k]: value for k, value in vector.items()} for vector in solved[pattern]]
    return sorted(vectors, key=max)


def _identified_by_coefficients(form: Form, among: Sequence[int]) -> bool:
    """Whether the model is a pure AR or MA model in which each parameter has a coefficient to itself.

    The process determines the coefficients of such a model, so no elimination is needed.
    """
    if not (form.monic and form.time.is_discrete) or form.exog or len(form.ar) + len(form.ma) > 1:
        return False
    uses = Counter(cell for index in among for cell in form.jacobian[index])
    return all(
        any(uses[cell] == 1 and derivative != 0 for cell, derivative in form.jacobian[index].items())
        for index in among
    )


def _spectral_null_space(conditions: SpectralConditions, among: Sequence[int]) -> list[Vector]:
    form = conditions.form
    if form.field is None:
        by_position = _multimodular_null_space(conditions, among)
        vectors = [{among[k]: v for k, v in vector.items()} for vector in by_position]
    else:
        samples = ModularEvaluator.over_primes(conditions.system)
        ranks = (sample.equations(unit_vectors(among)).rank() for sample in samples)
        if next(ranks) == len(among):
            return []
        # Elimination treats the half-angle tangents as independent symbols, so it bounds the rank from above.
        vectors = _null_space_by_elimination(form, among)
        if len(among) - len(vectors) not in islice(ranks, 5):
            raise UnsupportedError(
                "the rank depends on an algebraic relation of the angles, such as cos(pi/3) = 1/2 or one of "
                "high degree between two angles; write the coefficients that it affects as numbers"
            )
    # Where the rank is locally constant, each null vector is tangent to a curve of equivalent points.
    if not vectors or generic_rank(form, among) <= len(among) - len(vectors):
        return vectors
    kept = conditions.zero_information_directions(vectors)
    if len(kept) == len(vectors):
        return vectors
    dense = [[vector.get(index, fmpq()) for index in range(len(form.parameters))] for vector in kept]
    reduced = matrices.kernel(matrices.kernel(dense)) if kept else []
    return [{index: value for index, value in enumerate(vector) if value != 0} for vector in reduced]


def _independent_row_groups(form: Form, among: Sequence[int]) -> list[tuple[list[int], list[int]]]:
    """Groups of rows that share no parameter, each with the indices of its parameters.

    Row r of dA·A⁻¹B − dB depends only on row r of dA and dB, so each group can be solved separately.
    """
    if len(form.ar) > 1 or len(form.ma) > 1:  # unless a factor on the left mixes the rows
        return [(list(range(form.dimension)), list(among))]
    touched = [frozenset({cell.row for cell in form.jacobian[index]} or {0}) for index in among]
    group_of = {row: group for group in merge_overlapping(set(touched)) for row in group}
    members: dict[frozenset[int], list[int]] = {}
    for index, rows in zip(among, touched, strict=True):
        members.setdefault(group_of[min(rows)], []).append(index)
    return [(sorted(group), indices) for group, indices in members.items()]


def merge_overlapping(sets: Iterable[frozenset[int]]) -> list[frozenset[int]]:
    """The disjoint sets that result from merging all those that share an element."""
    groups: list[frozenset[int]] = []
    for members in sets:
        merged = members.union(*(group for group in groups if group & members))
        groups = [group for group in groups if not group & members] + [merged]
    return groups


def _multimodular_null_space(conditions: ModularConditions, members: Sequence[int]) -> list[Vector]:
    """Null vectors, indexed by position in `members`, by modular elimination and rational reconstruction.

    The rank modulo a prime bounds the rank from below. The vectors are verified exactly, which bounds it from
    above.
    """
    best_pivots: list[int] | None = None
    residues: list[int] = []
    modulus, prime_count = 1, 0
    for prime in primes():
        try:
            echelon, rank = conditions.sample(prime, members).rref()
        except ZeroDivisionError:
            continue
        if rank == len(members):
            return []
        pivots: list[int] = []
        for column in range(len(members)):
            if len(pivots) < rank and int(echelon[len(pivots), column]):
                pivots.append(column)
        free = sorted(set(range(len(members))) - set(pivots))
        entries = [-int(echelon[row, column]) for column in free for row in range(rank)]
        # A higher rank or earlier pivots show that every previous prime was unlucky.
        if best_pivots is None or (-rank, pivots) < (-len(best_pivots), best_pivots):
            best_pivots, residues, modulus, prime_count = pivots, [0] * len(entries), 1, 0
        if pivots != best_pivots:
            continue
        residues = chinese_remainder(residues, modulus, entries, prime)
        modulus, prime_count = modulus * prime, prime_count + 1
        if prime_count.bit_count() > 1:  # reconstruction is costly, so it is tried after 1, 2, 4, … primes
            continue
        if (values := rational_reconstruction(residues, modulus)) is None:
            continue
        vectors: list[Vector] = [
            {**{p: v for p, v in zip(pivots, values[k * rank :], strict=False) if v != 0}, column: fmpq(1)}
            for k, column in enumerate(free)
        ]
        if all(conditions.holds({members[k]: v for k, v in vector.items()}) for vector in vectors):
            return vectors
    raise AssertionError("the primes ran out")


def _null_space_by_elimination(form: Form, among: Sequence[int]) -> list[Vector]:
    """Null vectors by exact elimination, over the field of the symbols if there are any."""
    rows = [[row[index] for index in among] for row in condition_matrix(form)]
    # Full rank at one point proves full generic rank, and is far cheaper than symbolic elimination.
    field = form.field
    if field and matrices.generic_rank([field.clear_denominators(row)[0] for row in rows]) == len(among):
        return []
    return [{among[k]: v for k, v in enumerate(vector) if v != 0} for vector in matrices.kernel(rows)]
