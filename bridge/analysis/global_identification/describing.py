"""Twins in words, and a line for `assume` that leaves the model's own values alone."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations, count

from flint import arb, fmpq

from afim.algebra.precision import working_precision
from afim.algebra.scalars import decimal
from afim.analysis.global_identification.values import BITS, Values, as_ball, meets
from afim.errors import UnsupportedError
from afim.model.assumptions import read_assumptions, spelling
from afim.model.wording import listed


def is_same(value: object, own: fmpq) -> bool:
    return isinstance(value, fmpq) and value == own


def relation(own: Mapping[str, fmpq], twin: Values) -> str | None:
    """How a twin comes from the model's values, if it only changes signs or swaps labels."""
    changed = [name for name in own if not is_same(twin[name], own[name])]
    source: dict[str, str] = {}
    for name in sorted(changed, key=lambda name: not is_same(twin[name], -own[name])):
        free = [other for other in changed if other not in source.values()]
        # Its own sign is the simplest story, then a plain swap, then any other.
        order = sorted(
            free, key=lambda o: (o != name, source.get(o) != name, not is_same(twin[name], own[o]))
        )
        found = next((o for o in order if is_same(twin[name], own[o]) or is_same(twin[name], -own[o])), None)
        if found is None:
            return None
        source[name] = found
    swaps = [f"{a} with {b}" for a, b in combinations(changed, 2) if source[a] == b and source[b] == a]
    cycled = [name for name in changed if source[source[name]] != name]
    signs = [name for name in changed if not is_same(twin[name], own[source[name]])]
    parts = [f"swaps {', and '.join(swaps)}" if len(swaps) < 3 else f"swaps {listed(swaps)}"] * bool(swaps)
    parts += [f"permutes {listed(cycled)}"] if cycled else []
    parts += [f"changes the sign{'s' * (len(signs) > 1)} of {listed(signs)}"] if signs else []
    return ", then ".join(parts)


def separating(own: Mapping[str, fmpq], twins: Sequence[Values]) -> list[str]:
    """Few inequalities that the model meets and every twin breaks, each read back as a file's would be."""
    names, chosen = list(own), []
    while twins:
        best: tuple[str, Sequence[Values]] | None = None
        for text in _candidates(own, twins[0]):
            (assumption,) = read_assumptions(text, names)
            try:
                if not meets(own, assumption.inequalities) or meets(twins[0], assumption.inequalities):
                    continue
                left = [twin for twin in twins if meets(twin, assumption.inequalities)]
            except UnsupportedError:
                continue
            if best is None or len(left) < len(best[1]):
                best = text, left
            if 2 * len(left) < len(twins):  # all that a sign or a swap can be expected to remove
                break
        if best is None:
            return []
        chosen.append(best[0])
        twins = best[1]
    return chosen


def _candidates(own: Mapping[str, fmpq], twin: Values) -> Iterator[str]:
    """Signs, then orders of what is swapped, and only failing those a bound."""
    changed = [name for name in own if not is_same(twin[name], own[name])]

    def compared(name: str, value: fmpq, text: str) -> str:
        return f"{spelling(name)} {'>' if own[name] > value else '<'} {text}"

    signs = [compared(name, fmpq(), "0") for name in changed if is_same(twin[name], -own[name])]
    orders = [
        compared(a, own[b], spelling(b))
        for a, b in combinations(changed, 2)
        if own[a] != own[b] and (is_same(twin[a], own[b]) or is_same(twin[b], own[a]))
    ]
    yield from signs + orders
    bounds = [(name, _between(own[name], as_ball(twin[name]))) for name in changed]
    for name, bound in sorted(bounds, key=lambda pair: pair[1].height_bits()):
        yield compared(name, bound, decimal(bound))


def _between(own: fmpq, other: arb) -> fmpq:
    """A short decimal that parts two different numbers."""
    with working_precision(BITS):
        mantissa, exponent = other.mid().man_exp()
    low, high = sorted((own, mantissa * fmpq(2) ** int(exponent)))
    if low < 0 < high:
        return fmpq()
    margin = (high - low) / 8
    steps = (fmpq(10) ** -places for places in count(-len(str(abs(high).ceil() + abs(low).ceil()))))
    bounds = (step * ((low + margin) / step).ceil() for step in steps)
    return next((bound for bound in bounds if bound <= high - margin), own) if margin else own
