"""The admissible real solutions of the equivalence equations, by splitting their variety into components.

A solution is admissible if it is a stationary and invertible model, with a valid covariance, that meets
`assume`.

A component of positive dimension is resolved only by a proof: that it contains a real curve of admissible
points, that it contains no admissible point, or that its admissible points lie in smaller components. Any
other is reported as unresolved.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Sequence
from random import Random

from flint import fmpq, fmpq_mpoly

from afim.algebra.algebraic import Real, canonical_key, reduced_echelon_form, value_at
from afim.algebra.ideals import Basis, Solver, free_variables, is_unit_ideal, remainder, saturation
from afim.algebra.points import Point, real_points
from afim.analysis.global_identification.admissibility import AdmissibleRegion, SignConstraint

_RELATIVE_STEPS = (fmpq(1, 4), fmpq(1, 50), fmpq(1, 1000), fmpq(1, 10**6))
_ATTEMPTS_PER_STEP = 4  # near the model's values; then an equal total number far from them


class SolutionSearch:
    """Searches the solutions of the equations for admissible points, and stores them in `points`.

    The search stops at a `curve_point`, which lies on a curve of admissible solutions. If there is none,
    `points` is complete unless some component is `unresolved`.
    """

    def __init__(
        self,
        region: AdmissibleRegion,
        solver: Solver,
        equations: Sequence[fmpq_mpoly],
        report_stage: Callable[[str], None],
    ) -> None:
        self.region, self.solver, self.context = region, solver, region.problem.context
        self.points: dict[Hashable, Point] = {}
        self.curve_point: Point | None = None
        self.unresolved = False
        pending = [list(equations)]
        visited: set[str] = set()
        while pending and self.curve_point is None:
            remaining = f", with {len(pending)} components to go" if visited else ""
            report_stage(f"finding a Gröbner basis{remaining}")
            basis = solver(pending.pop())
            if is_unit_ideal(basis) or (key := str(basis)) in visited:
                continue
            visited.add(key)
            if not free_variables(basis, self.context.nvars()):
                report_stage("finding the real solutions")
                self.points |= {point_key(p): p for p in real_points(basis) if region.admits(p)}
            elif (components := self._split(basis)) is not None:
                pending += [basis + extra for extra in components]
            else:
                report_stage("searching a family of solutions")
                self.curve_point = self._find_curve_point(basis)
                self.unresolved |= self.curve_point is None

    def _split(self, basis: Basis) -> list[list[fmpq_mpoly]] | None:
        """The extra equations of subvarieties that together cover the admissible points.

        The list is empty if there is no admissible point, and None if the component cannot be split.
        """
        conditions = [SignConstraint(p * side, False) for p in basis for side in (1, -1)]
        conditions += [SignConstraint(remainder(p, basis), strict) for p, strict in self.region.conditions]
        nonnegative = {
            p.monomial(0).index(1)
            for p, _ in self.region.conditions
            if len(p) == 1 and p.total_degree() == 1 and p.leading_coefficient() > 0
        }
        for p, strict in conditions:
            # If a polynomial must be nonnegative and none of its terms can be positive, each term is 0.
            if all(
                c < 0 and all(e % 2 == 0 or i in nonnegative for i, e in enumerate(m)) for m, c in p.terms()
            ):
                if strict:
                    return []
                if len(p) > 1 or (len(p) == 1 and not remainder(p, basis).is_zero()):
                    return [[self.context.from_dict({m: 1}) for m in p.monoms()]]
        if self.region.excludes(basis):
            return []
        for p in sorted(basis, key=len):
            factors = p.factor()[1]
            if sum(multiplicity for _, multiplicity in factors) > 1:
                return [[factor] for factor, _ in factors]
        return None

    def _find_curve_point(self, basis: Basis) -> Point | None:
        """A point on a curve of admissible solutions, sought by slicing with coordinate hyperplanes."""
        for target in self._slice_points():
            curve = fibre = basis
            index = 0
            while not is_unit_ideal(fibre) and (free := free_variables(fibre, len(target))):
                *others, index = free
                slices = [self.context.gen(i) - target[i] for i in others]
                curve = self.solver(fibre + slices) if slices else fibre
                fibre = self.solver([*curve, self.context.gen(index) - target[index]])
            for point in filter(self.region.admits, real_points(fibre)):
                self.points[point_key(point)] = point
                if self._is_smooth_curve_point(saturation(curve, index, target[index], self.solver), point):
                    return point
        return None

    def _is_smooth_curve_point(self, curve: Basis, point: Point) -> bool:
        """Whether the point lies on a smooth real curve of admissible solutions.

        The point satisfies the saturated ideal `curve` only if it is not isolated. If its tangent space is
        also a line, it is a smooth point of a curve, which is real because the point is.
        """
        jacobian = [[value_at(p.derivative(i), point) for i in range(len(point))] for p in curve]
        return (
            all(value_at(p, point) == 0 for p in curve)
            and len(reduced_echelon_form(jacobian)) == len(point) - 1
            and self.region.is_locally_admissible(point, curve)
        )

    def _slice_points(self) -> Iterator[list[fmpq]]:
        """Seeded random points to slice through: first near the model's values, then anywhere."""
        random = Random(0)
        centre = [
            v if v.height_bits() < 100 else fmpq((v * 10**12).floor(), 10**12)
            for v in self.region.problem.point
        ]

        def random_fraction() -> fmpq:
            return fmpq(random.choice((-1, 1)) * random.randint(1, 19), 20)

        for step in _RELATIVE_STEPS:
            for _ in range(_ATTEMPTS_PER_STEP // 2):
                shift = [(abs(value) or 1) * step * random_fraction() for value in centre]
                for side in (1, -1):
                    yield [value + side * change for value, change in zip(centre, shift, strict=True)]
        for attempt in range(_ATTEMPTS_PER_STEP * len(_RELATIVE_STEPS)):
            yield [
                (abs(random_fraction()) if attempt % 2 else random_fraction()) * (1 + attempt // 8 * 3)
                for _ in centre
            ]


def point_key(point: Sequence[Real]) -> Hashable:
    return tuple(map(canonical_key, point))
