"""The admissible zeros of the equations, piece by piece.

A piece of positive dimension is settled only by proof: that it holds a real curve of admissible points, that
it holds no admissible point, or that these lie in smaller pieces. Any other is left open.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Sequence
from random import Random

from flint import fmpq, fmpq_mpoly

from afim.algebra.algebraic import Real, eliminated, identity_of, value_at
from afim.algebra.ideals import Basis, Solver, free_variables, is_empty, remainder, saturated
from afim.algebra.points import Point, real_points
from afim.analysis.global_identification.region import Condition, Region

_STEPS = (fmpq(1, 4), fmpq(1, 50), fmpq(1, 1000), fmpq(1, 10**6))
_TRIES = 4  # at each of those steps from the model's values; then as often as all of them, anywhere


class Exploration:
    """`points` are admissible. `curve` is one that lies on a curve of such points, where the search
    stopped. Without it they are all, unless some piece is `open`."""

    def __init__(
        self, region: Region, solver: Solver, equations: Sequence[fmpq_mpoly], say: Callable[[str], None]
    ) -> None:
        self.region, self.solver, self.context = region, solver, region.problem.context
        self.points: dict[Hashable, Point] = {}
        self.curve: Point | None = None
        self.open: list[Basis] = []
        waiting = [list(equations)]
        seen: set[str] = set()
        while waiting and self.curve is None:
            say("finding a Gröbner basis" + f", with {len(waiting)} pieces to go" * bool(seen))
            basis = solver(waiting.pop())
            if is_empty(basis) or (key := str(basis)) in seen:
                continue
            seen.add(key)
            if not free_variables(basis, self.context.nvars()):
                say("finding the real solutions")
                self.points |= {key_of(p): p for p in real_points(basis) if region.admits(p)}
            elif (smaller := self._smaller(basis)) is not None:
                waiting += [basis + more for more in smaller]
            else:
                say("looking along a family of solutions")
                self.curve = self._on_a_curve(basis)
                self.open += [basis] * (self.curve is None)

    def _smaller(self, basis: Basis) -> list[list[fmpq_mpoly]] | None:
        """Further equations for each of some pieces that between them hold the admissible points."""
        signed = [Condition(p * side, False) for p in basis for side in (1, -1)]
        signed += [
            own._replace(polynomial=remainder(own.polynomial, basis)) for own in self.region.conditions
        ]
        positive = {
            p.monomial(0).index(1)
            for p, _ in self.region.conditions
            if len(p) == 1 and p.total_degree() == 1 and p.leading_coefficient() > 0
        }
        for p, strict in signed:
            # What must not be negative, and has no term that can be positive, vanishes term by term.
            if all(c < 0 and all(e % 2 == 0 or i in positive for i, e in enumerate(m)) for m, c in p.terms()):
                if strict:
                    return []
                if len(p) > 1 or (len(p) == 1 and not remainder(p, basis).is_zero()):
                    return [[self.context.from_dict({m: 1}) for m in p.monoms()]]
        if self.region.excludes(basis):
            return []
        for p in sorted(basis, key=len):
            factors = p.factor()[1]
            if sum(times for _, times in factors) > 1:
                return [[factor] for factor, _ in factors]
        return None

    def _on_a_curve(self, basis: Basis) -> Point | None:
        for target in self._targets():
            curve = fibre = basis
            index = 0
            while not is_empty(fibre) and (free := free_variables(fibre, len(target))):
                *others, index = free
                slices = [self.context.gen(i) - target[i] for i in others]
                curve = self.solver(fibre + slices) if slices else fibre
                fibre = self.solver([*curve, self.context.gen(index) - target[index]])
            for point in filter(self.region.admits, real_points(fibre)):
                self.points[key_of(point)] = point
                if self._is_smooth(saturated(curve, index, target[index], self.solver), point):
                    return point
        return None

    def _is_smooth(self, curve: Basis, point: Point) -> bool:
        """The saturation leaves the point only if it is not isolated. With a tangent line, and nothing wider,
        it then lies on a smooth curve, which is real since the point is."""
        slopes = [[value_at(p.derivative(i), point) for i in range(len(point))] for p in curve]
        return (
            all(value_at(p, point) == 0 for p in curve)
            and len(eliminated(slopes)) == len(point) - 1
            and self.region.stays_inside(point, curve)
        )

    def _targets(self) -> Iterator[list[fmpq]]:
        random = Random(0)
        own = [
            v if v.height_bits() < 100 else fmpq((v * 10**12).floor(), 10**12)
            for v in self.region.problem.point
        ]

        def share() -> fmpq:
            return fmpq(random.choice((-1, 1)) * random.randint(1, 19), 20)

        for step in _STEPS:
            for _ in range(_TRIES // 2):
                shift = [(abs(value) or 1) * step * share() for value in own]
                for side in (1, -1):
                    yield [value + side * change for value, change in zip(own, shift, strict=True)]
        for attempt in range(_TRIES * len(_STEPS)):
            yield [(abs(share()) if attempt % 2 else share()) * (1 + attempt // 8 * 3) for _ in own]


def key_of(point: Sequence[Real]) -> Hashable:
    return tuple(map(identity_of, point))
