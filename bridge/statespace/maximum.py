"""The likelihood's maximum next to a point, for any form."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from afim.statespace.arrays import Array
from afim.statespace.blocks import transposed
from afim.statespace.descent import Descent, descend
from afim.statespace.evidence import Evidence
from afim.statespace.filtering import ConcentratedLikelihood
from afim.statespace.unknowns import Unknowns

_STEPS = 200
_BEYOND = 1 + 1e-3  # a search may touch the edge of invertibility, where maxima pile up


class Maximum(NamedTuple):
    point: Array
    profile: ConcentratedLikelihood
    converged: bool


class Chart:
    """Coordinates in which a wholly unknown block of Σ is a symmetric matrix squared, and so always valid.

    It counts in the deviations at a point `near` the search. `variances` are the blocks of one entry.
    """

    def __init__(self, unknowns: Unknowns, near: Array) -> None:
        self.unknowns, self.blocks = unknowns, unknowns.free_blocks()
        self.units = [
            np.sqrt(np.where(near[np.diag(block)] > 0, near[np.diag(block)], 1)) for block in self.blocks
        ]
        self.variances = [int(block[0, 0]) for block in self.blocks if len(block) == 1]

    def coordinates(self, point: Array) -> Array:
        found = point.copy()
        for block, units in zip(self.blocks, self.units, strict=True):
            values, vectors = np.linalg.eigh(point[block] / np.outer(units, units))
            found[block] = vectors * np.sqrt(values.clip(0)) @ vectors.T
        return found

    def point(self, coordinates: Array) -> Array:
        found = coordinates.copy()
        for block, units in zip(self.blocks, self.units, strict=True):
            root = coordinates[..., block] * units[:, None]
            found[..., block] = root @ transposed(root)
        return found

    def sizes(self, coordinates: Array) -> Array:
        """What a large change of each is."""
        sizes: Array = np.maximum(np.abs(coordinates), 10 * self.unknowns.steps.clip(max=0.1))
        sizes[self.unknowns.sizes == 0] = 0
        for block in self.blocks:
            sizes[block] = np.abs(coordinates[block]).max() or 1
        return sizes


def height(unknowns: Unknowns, evidence: Evidence, point: Array) -> float:
    """The log-likelihood, or minus infinity outside the valid models."""
    try:
        with np.errstate(all="ignore"):
            if unknowns.admissible(point, _BEYOND):
                found = float(
                    evidence.innovations(unknowns.process(point)).profile(scaled=False).log_likelihood
                )
                return found if math.isfinite(found) else -math.inf
    except (np.linalg.LinAlgError, ValueError):
        pass
    return -math.inf


def maximum(chart: Chart, start: Array, axes: Array, evidence: Evidence, tolerance: float = 1e-7) -> Maximum:
    """Quasi-Newton steps along the columns of `axes`, each about a standard error long in the chart."""
    unknowns, origin = chart.unknowns, chart.coordinates(start)

    def loss(steps: Array) -> Array:
        points = chart.point(origin + steps[0] @ axes.T)
        if evidence.past != "stationary" or unknowns.moves_diffuse_states:
            return -np.array([[height(unknowns, evidence, point) for point in points]])
        try:
            if unknowns.admissible(points[0], _BEYOND):
                return -evidence.nearby(unknowns.process(points), scaled=False)[None]
        except (np.linalg.LinAlgError, ValueError):
            pass
        return np.full((1, len(points)), np.inf)

    size = axes.shape[1]
    with np.errstate(all="ignore"):
        found = descend(
            loss, [Descent(np.zeros(size), np.eye(size), np.full(size, np.inf))], _STEPS, tolerance
        )
    point = chart.point(origin + axes @ found.point)
    return Maximum(point, evidence.innovations(unknowns.process(point)).profile(scaled=False), found.settled)
