"""How equivalent points relate to the model's values, and inequalities for `assume` that exclude them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations, count

from flint import arb, fmpq

from afim.algebra.precision import working_precision
from afim.algebra.scalars import decimal
from afim.analysis.global_identification.values import BITS, Values, as_ball, satisfies
from afim.errors import UnsupportedError
from afim.model.assumptions import name_in_assumption, read_assumptions
from afim.model.formatting import join_names


def _equals(value: object, rational: fmpq) -> bool:
    return isinstance(value, fmpq) and value == rational


def changed_parameters(model: Mapping[str, fmpq], point: Values) -> list[str]:
    return [name for name in model if not _equals(point[name], model[name])]


def signed_permutation_text(model: Mapping[str, fmpq], point: Values) -> str | None:
    """A description of the point as a signed permutation of the model's values, or None if it is not one."""
    changed = changed_parameters(model, point)
    source: dict[str, str] = {}
    for name in sorted(changed, key=lambda name: not _equals(point[name], -model[name])):
        value, unmatched = point[name], [other for other in changed if other not in source.values()]
        matches = [
            other for other in unmatched if _equals(value, model[other]) or _equals(value, -model[other])
        ]
        if not matches:
            return None
        # Prefer a change of sign, then a swap of two parameters, then any other permutation.
        source[name] = min(
            matches, key=lambda o: (o != name, source.get(o) != name, not _equals(value, model[o]))
        )
    swaps = [f"{a} with {b}" for a, b in combinations(changed, 2) if source[a] == b and source[b] == a]
    cycled = [name for name in changed if source[source[name]] != name]
    signs = [name for name in changed if not _equals(point[name], model[source[name]])]
    parts = []
    if swaps:
        parts.append(f"swaps {', and '.join(swaps) if len(swaps) < 3 else join_names(swaps)}")
    if cycled:
        parts.append(f"permutes {join_names(cycled)}")
    if signs:
        parts.append(f"changes the {'signs' if len(signs) > 1 else 'sign'} of {join_names(signs)}")
    return ", then ".join(parts)


def excluding_inequalities(model: Mapping[str, fmpq], points: Sequence[Values]) -> list[str]:
    """A few inequalities that the model satisfies and that exclude all the points; [] if none are found.

    They are chosen greedily. Each is verified by parsing its text as a line of `assume`.
    """
    names, chosen = list(model), []
    while points:
        best: tuple[str, Sequence[Values]] | None = None
        for text in _candidate_inequalities(model, points[0]):
            (assumption,) = read_assumptions(text, names)
            required = assumption.inequalities
            try:
                if not satisfies(model, required) or satisfies(points[0], required):
                    continue
                remaining = [point for point in points if satisfies(point, required)]
            except UnsupportedError:
                continue
            if best is None or len(remaining) < len(best[1]):
                best = text, remaining
            # A sign or an ordering cannot be expected to exclude more than half of the points.
            if 2 * len(remaining) < len(points):
                break
        if best is None:
            return []
        chosen.append(best[0])
        points = best[1]
    return chosen


def _candidate_inequalities(model: Mapping[str, fmpq], point: Values) -> Iterator[str]:
    """Inequalities that may exclude the point: signs, then orderings of swapped parameters, then bounds."""
    changed = changed_parameters(model, point)

    def inequality(name: str, value: fmpq, text: str) -> str:
        return f"{name_in_assumption(name)} {'>' if model[name] > value else '<'} {text}"

    signs = [inequality(name, fmpq(), "0") for name in changed if _equals(point[name], -model[name])]
    orders = [
        inequality(a, model[b], name_in_assumption(b))
        for a, b in combinations(changed, 2)
        if model[a] != model[b] and (_equals(point[a], model[b]) or _equals(point[b], model[a]))
    ]
    yield from signs + orders
    bounds = [(name, _separating_decimal(model[name], as_ball(point[name]))) for name in changed]
    for name, bound in sorted(bounds, key=lambda pair: pair[1].height_bits()):
        yield inequality(name, bound, decimal(bound))


def _separating_decimal(value: fmpq, other: arb) -> fmpq:
    """A short decimal between two different numbers, or the first number if none is found."""
    with working_precision(BITS):
        mantissa, exponent = other.mid().man_exp()
    low, high = sorted((value, mantissa * fmpq(2) ** int(exponent)))
    if low < 0 < high:
        return fmpq()
    margin = (high - low) / 8
    steps = (fmpq(10) ** -places for places in count(-len(str(abs(high).ceil() + abs(low).ceil()))))
    bounds = (step * ((low + margin) / step).ceil() for step in steps)
    return next((bound for bound in bounds if bound <= high - margin), value) if margin else value
