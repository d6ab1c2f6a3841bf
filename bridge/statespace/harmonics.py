"""Unit roots that lie close together, as do those of the first few harmonics of a long season.

A few consecutive observations barely tell such components apart. So each is given its own states, in the
rotation form of Harvey (1989), and they are all initialised together from a whole period of observations.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from flint import fmpq_poly

from afim.algebra.stability import zeros
from afim.statespace.arrays import Array

_LONGEST_PERIOD = 512  # observations in the first block, whose cost grows as their cube


class Harmonic(NamedTuple):
    """The roots exp(±i · `frequency`), each with a `multiplicity`."""

    frequency: float
    multiplicity: int

    @property
    def rotation(self) -> Array:
        """The transition matrix for simple roots. It is 1 × 1 at the frequencies 0 and π."""
        cosine, sine = math.cos(self.frequency), math.sin(self.frequency)
        return np.array([[cosine, sine], [-sine, cosine]] if 0 < self.frequency < math.pi else [[cosine]])

    def polynomial(self) -> Array:
        """The coefficients, from lag 0, of the real lag polynomial with these roots."""
        roots = np.repeat(np.linalg.eigvals(self.rotation), self.multiplicity)
        return np.asarray(np.poly(roots).real)

    def transition(self) -> Array:
        """The real Jordan block. The series is its first state."""
        size = len(self.rotation)
        return np.kron(np.eye(self.multiplicity), self.rotation) + np.eye(size * self.multiplicity, k=size)

    @property
    def stride(self) -> int:
        """The number of steps in which the two roots move well apart."""
        return max(int(1 / self.rotation[0, -1]), 1)


def clustered_harmonics(unit_roots: fmpq_poly) -> tuple[Harmonic, ...]:
    """The harmonics of an exact polynomial whose roots are all on the unit circle, if some are close
    together.

    The result is empty if they are spread out, as are those of a difference or of a complete season.
    """
    if unit_roots.degree() < 2:
        return ()
    counts: dict[float, int] = {}
    for root, multiplicity in zeros(unit_roots):
        angle = math.atan2(float(root.imag), float(root.real))
        # Two rational approximations of one irrational root are one root in floating point.
        angle = next((known for known in counts if abs(known - angle) < 1e-14), angle)
        counts[angle] = counts.get(angle, 0) + multiplicity
    roots = np.exp(1j * np.array(list(counts)))
    log_distances = np.log(np.abs(roots[:, None] - roots) + np.eye(len(roots))) @ list(counts.values())
    if log_distances.min() > math.log(0.5):
        return ()
    return tuple(Harmonic(angle, count) for angle, count in sorted(counts.items()) if angle >= 0)


def resolving_length(harmonics: Sequence[Harmonic], series: int) -> int:
    """The number of rows in which the closest two roots move a full turn apart, within a limit."""
    frequencies = np.unique([sign * harmonic.frequency for harmonic in harmonics for sign in (1, -1)])
    period = 2 * math.pi / np.diff(frequencies).min()
    states = sum(len(harmonic.transition()) for harmonic in harmonics)
    return int(max(min(period, _LONGEST_PERIOD / series), 2 * states))
