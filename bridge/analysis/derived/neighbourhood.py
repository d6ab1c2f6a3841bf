"""The points and null vectors at which a function of the parameters is tested for identifiability.

A function is identifiable if its gradient is orthogonal to the null space of the information throughout a
neighbourhood of the parameters' values. The test at those values alone is not enough: it would pass a
function that merely has a stationary point there.

Where the rank is locally constant, the condition is an identity between analytic functions, so one random
point nearby decides it. Where the rank is lower than nearby, the function must also be constant on the set of
observationally equivalent points, which random points miss.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import islice
from random import Random
from typing import NamedTuple, Protocol, TypeAlias

from flint import fmpq, nmod_mat

from afim.algebra.modular import rational_matrix
from afim.algebra.threads import cached_property
from afim.errors import InputError

Point: TypeAlias = Mapping[str, fmpq]
"""A value for each parameter, by name."""
ModularVector: TypeAlias = Mapping[str, int]
"""The nonzero residues of a vector, by the name of the parameter."""

_MAX_PRIMES = 32  # for a rational reconstruction


class NullSpace(Protocol):
    """The null space of the information of a model or of a study, as a function of the parameters."""

    def primes(self) -> Iterator[int]:
        """Large primes modulo which the null space can be computed."""

    def vectors(self, point: Point, prime: int) -> Sequence[ModularVector]:
        """A basis at a point, which need not be a valid model. An unlucky prime raises ZeroDivisionError."""


class Probe(NamedTuple):
    """A random null vector, `direction`, at a `point`. Both are meant modulo the neighbourhood's prime.

    `nearby` says that the point is a random one of the whole neighbourhood. Otherwise it is observationally
    equivalent to the parameters' values.
    """

    point: Point
    direction: ModularVector
    nearby: bool


class Neighbourhood:
    """The `probes` at which the derivative of an identifiable function is 0.

    `regular` says that the rank is locally constant. `exhaustive` says that a function which passes every
    probe is identifiable. `null_vectors` are those at the `values` themselves.
    """

    def __init__(self, null_space: NullSpace, values: Point) -> None:
        self._null_space, self.values = null_space, values
        for prime in islice(null_space.primes(), _MAX_PRIMES):
            self.prime, self._random = prime, Random(prime)
            try:
                self._find_probes()
            except ZeroDivisionError:
                continue
            return
        raise AssertionError("the null space is undefined modulo every prime")

    def _find_probes(self) -> None:
        self.probes: list[Probe] = []
        self.regular = self.exhaustive = True
        self.null_vectors = vectors = self._null_space.vectors(self.values, self.prime)
        if not vectors:  # the rank is no lower nearby
            return
        point = self._nearby_point(60)
        nearby_vectors = self._null_space.vectors(point, self.prime)
        self._generic_nullity = len(nearby_vectors)
        if nearby_vectors:
            self.probes.append(Probe(point, self._combination(nearby_vectors), nearby=True))
        self.regular = len(nearby_vectors) >= len(vectors)
        if not self.regular:
            equivalent = self._equivalent_point()
            self.exhaustive = equivalent is not None
            self.probes.append(Probe(equivalent or self.values, self._combination(vectors), nearby=False))

    def _equivalent_point(self) -> Point | None:
        """A random point of the values plus the null space, if all of that set is equivalent to the values.

        It is if the null vectors remain null vectors there. No other point nearby is then equivalent.
        """
        step = self._combination(self.null_vectors)
        point = {name: value + step.get(name, 0) for name, value in self.values.items()}
        try:
            vectors = self._null_space.vectors(point, self.prime)
        except InputError:  # a residue cannot stand for an angle
            return None
        extended = [*vectors, self._combination(self.null_vectors)]
        return point if _matrix(extended, list(point), self.prime).rank() == len(vectors) else None

    def _combination(self, vectors: Sequence[ModularVector]) -> ModularVector:
        return random_combination(vectors, self.prime, self._random)

    def _nearby_point(self, bits: int) -> Point:
        """The values, each changed by about a billionth of itself, with so many random bits."""
        return {
            name: value + (abs(value) or 1) * fmpq(self._random.getrandbits(bits) + 1, 2 ** (bits + 30))
            for name, value in self.values.items()
        }

    @cached_property
    def _simple_nearby_point(self) -> Point:
        return self._nearby_point(8)

    def real_point(self, probe: Probe) -> Point:
        """A point of the set that a probe samples, with few digits, for use in ball arithmetic."""
        return self._simple_nearby_point if probe.nearby else self.values

    def rational_vectors(self, probe: Probe, names: Collection[str]) -> list[dict[str, fmpq]]:
        """A basis of the null space at the `real_point`, projected on some parameters.

        It is reconstructed from its residues, and confirmed by one more prime. It is empty if that fails, as
        it does where the entries are irrational.
        """
        point, columns = self.real_point(probe), list(names)
        nullity = self._generic_nullity if probe.nearby else len(self.null_vectors)

        def reductions() -> Iterator[nmod_mat]:
            for prime in islice(self._null_space.primes(), _MAX_PRIMES):
                try:
                    vectors = self._null_space.vectors(point, prime)
                except ZeroDivisionError:
                    continue
                if len(vectors) == nullity:
                    yield _matrix(vectors, columns, prime).rref()[0]

        return [dict(zip(columns, row, strict=True)) for row in rational_matrix(reductions()) or ()]


def random_combination(vectors: Sequence[ModularVector], prime: int, random: Random) -> dict[str, int]:
    """A linear combination of the vectors with random nonzero weights."""
    total: dict[str, int] = {}
    for vector in vectors:
        weight = random.randrange(1, prime)
        total |= {name: (total.get(name, 0) + weight * v) % prime for name, v in vector.items()}
    return total


def _matrix(vectors: Sequence[ModularVector], names: Sequence[str], prime: int) -> nmod_mat:
    entries = [vector.get(name, 0) for vector in vectors for name in names]
    return nmod_mat(len(vectors), len(names), entries, prime)
