"""The spectral density f and its derivatives at single points z, modulo a prime or in rational arithmetic.

A function that vanishes identically vanishes at every point. So evaluation at random points gives a certain
lower bound on a rank, and evaluation at more points than the degree proves an identity. The notation (H, R,
X) is that of `density`.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import count, islice
from random import Random
from typing import Any, NamedTuple

from flint import fmpq, fmpq_mat, nmod, nmod_mat, nmod_poly

from afim.algebra.angles import Angle, cyclotomic_order, tangents_modulo
from afim.algebra.modular import primes, residue
from afim.algebra.polynomials import Polynomial, to_fmpq_poly
from afim.algebra.rational_functions import Scalar
from afim.algebra.threads import cached_property
from afim.analysis.spectral_density.operators import Direction, LagSystem, SystemEntries, unit_vectors
from afim.model.form import Form
from afim.model.perturbation import at_random_point_nearby

_KEYS = ("ar", "ma", "covariance")


class FormResidues:
    """Reduces a form's scalars modulo a prime. Raises ZeroDivisionError if that divides a denominator.

    Symbols get pseudo-random `values`, and the tangents of the form's angles and of any further `angles` get
    pseudo-random conjugates. The `seed` chooses them.
    """

    def __init__(self, form: Form, prime: int, seed: int = 0, angles: Sequence[Angle] = ()) -> None:
        self.prime, self.random = prime, Random(prime + seed)
        form = form.exact
        self.values = {name: self.random.randrange(prime) for name in form.symbols}
        self.values |= tangents_modulo(list(dict.fromkeys([*form.angles, *angles])), prime, self.random)
        self._point = [fmpq(self.values[name]) for name in form.field.symbols] if form.field else []

    def number(self, value: Scalar) -> nmod:
        return residue(value, self.prime, self._point)

    def reduced_polynomial(self, value: Polynomial) -> nmod_poly:
        return nmod_poly(list(map(self.number, value.coeffs())), self.prime)

    def reduced(self, entries: SystemEntries) -> dict[tuple[str, int, int], nmod_poly]:
        return {place: self.reduced_polynomial(entry) for place, entry in entries.items()}


class ModularEvaluator(FormResidues):
    """A system reduced modulo a prime."""

    def __init__(self, system: LagSystem, prime: int) -> None:
        super().__init__(system.form, prime)
        self.system, self.entries = system, self.reduced(system.entries)

    @staticmethod
    def over_primes(system: LagSystem) -> Iterator[ModularEvaluator]:
        """The system modulo each prime in turn, skipping those at which A(z) is singular or undefined."""
        for prime in primes(cyclotomic_order(system.form.angles)):
            try:
                evaluator = ModularEvaluator(system, prime)
                evaluator.equations([])
            except ZeroDivisionError:
                continue
            yield evaluator

    def equations(self, directions: Sequence[Direction], rows: Sequence[int] | None = None) -> nmod_mat:
        """A matrix whose null space contains that of the information, with a column for each direction.

        Each row is xᵀ ∂f(z) y for random x, y and z, and there is one more row than there are columns. With
        `rows`, f is the spectral density of those variables instead of the observed ones.
        """
        derivatives = [self.reduced(self.system.directional_derivative(d)) for d in directions]
        values = []
        for _ in range(len(derivatives) + 1):
            z = nmod(self.random.randrange(2, self.prime), self.prime)
            terms = self._bilinear_terms(z, self.system.observed if rows is None else rows)
            values += [
                sum(
                    vectors[key][0][r] * vectors[key][1][c] * int(entry(point))
                    for point, vectors in terms
                    for (key, r, c), entry in derivative.items()
                )
                for derivative in derivatives
            ]
        return nmod_mat(len(derivatives) + 1, len(derivatives), values, self.prime)

    def density_rank(self) -> int:
        """The rank of f at a random point, which is a lower bound on its rank as a function of z."""
        z = nmod(self.random.randrange(2, self.prime), self.prime)
        (a, b, covariance), (conjugate_a, conjugate_b, _) = self._matrices_at(z), self._matrices_at(1 / z)
        density = a.solve(b) * covariance * conjugate_a.solve(conjugate_b).transpose()
        observed = self.system.observed
        return nmod_mat([[density[r, c] for c in observed] for r in observed], self.prime).rank()

    def _bilinear_terms(self, z: nmod, rows: Sequence[int]) -> list[tuple[nmod, dict[str, list[list[int]]]]]:
        """For the term X of ∂f = X + X*, at z and at 1/z: the vectors that multiply ∂A, ∂B and ∂Σ.

        Each matrix has a pair (l, r), and xᵀ X y is the sum of lᵀ (its derivative) r over the three.
        """
        evaluations = []
        for point in (z, 1 / z):
            a, b, covariance = self._matrices_at(point)
            weights = nmod_mat(self.system.size, 1, self.prime)
            for row in rows:
                weights[row, 0] = self.random.randrange(self.prime)
            left = a.transpose().solve(weights)
            evaluations.append((point, a, b, left, b.transpose() * left))
        terms = []
        for (point, a, b, left, gain), (*_, other) in zip(evaluations, reversed(evaluations), strict=True):
            drive = covariance * other
            vectors = {
                "ar": (left, -a.solve(b * drive)),
                "ma": (left, drive),
                "covariance": (gain, other * ((self.prime + 1) // 2)),
            }
            terms.append(
                (point, {k: [list(map(int, v.entries())) for v in pair] for k, pair in vectors.items()})
            )
        return terms

    def _matrices_at(self, z: nmod) -> list[nmod_mat]:
        matrices = {key: nmod_mat(*self.system.shape(key), self.prime) for key in _KEYS}
        for (key, r, c), entry in self.entries.items():
            matrices[key][r, c] = entry(z)
        return list(matrices.values())


def generic_rank(form: Form, among: Sequence[int]) -> int:
    """The rank of ∂f at almost all values of the parameters `among`, from a pseudo-random point nearby.

    It is never too high. It is too low only if that point, with 60 random bits in each parameter, lies on the
    variety where the rank drops.
    """
    evaluator = next(ModularEvaluator.over_primes(LagSystem(at_random_point_nearby(form, among))))
    return evaluator.equations(unit_vectors(among)).rank()


class _Evaluation(NamedTuple):
    """The matrices R, A⁻¹B and H at one z."""

    z: fmpq
    ar_inverse: fmpq_mat
    states: fmpq_mat
    transfer: fmpq_mat


class RationalEvaluator:
    """Decides exactly whether a derivative of f vanishes, for a system without symbols.

    With d = `system.degree()`, the numerator of ∂f has powers from z^(−2d) to z^(2d), so 4d + 1 points
    suffice.
    """

    def __init__(self, system: LagSystem) -> None:
        self.system = system
        self.covariance = self._matrices_at(system.entries, fmpq())[2]

    def derivative_vanishes(self, direction: Direction) -> bool:
        """Whether ∂f = 0 along a direction. Each point z also serves for 1/z, where ∂f is the transpose."""
        derivative = self.system.directional_derivative(direction)
        for pair in self._pairs:
            halves = []
            for at_z, at_reciprocal in (pair, pair[::-1]):
                d_a, d_b, d_covariance = self._matrices_at(derivative, at_z.z)
                half = (at_z.ar_inverse * d_b - at_z.ar_inverse * d_a * at_z.states) * self.covariance
                halves.append((half * 2 + at_z.transfer * d_covariance) * at_reciprocal.transfer.transpose())
            if halves[0] != -halves[1].transpose():
                return False
        return True

    @cached_property
    def _pairs(self) -> list[tuple[_Evaluation, _Evaluation]]:
        pairs = ((self._point(fmpq(z)), self._point(fmpq(1, z))) for z in count(2))
        return list(islice(((a, b) for a, b in pairs if a and b), 2 * self.system.degree() + 1))

    def _point(self, z: fmpq) -> _Evaluation | None:
        a, b, _ = self._matrices_at(self.system.entries, z)
        if a.det() == 0:
            return None
        inverse: Any = a.inv()
        response = fmpq_mat([[inverse[r, c] for c in range(a.ncols())] for r in self.system.observed])
        return _Evaluation(z, response, inverse * b, response * b)

    def _matrices_at(self, entries: SystemEntries, z: fmpq) -> list[fmpq_mat]:
        matrices = {key: fmpq_mat(*self.system.shape(key)) for key in _KEYS}
        for (key, r, c), entry in entries.items():
            matrices[key][r, c] = to_fmpq_poly(entry)(z)
        return list(matrices.values())
