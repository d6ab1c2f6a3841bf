"""All that is estimated of a process, as one vector."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from afim.model.form import Form
from afim.statespace.arrays import Array, Indices
from afim.statespace.continuous import ContinuousStateSpace
from afim.statespace.floats import Floats, floats, unit_roots
from afim.statespace.representation import StateSpace

NOISE, BLUR = "the noise", "the measurement variance"


class Unknowns:
    """A form's parameters; the lower triangle of a covariance that they leave alone; a measurement variance.

    In a finite sample none of these is orthogonal to the rest. `point` holds their values, and `sizes` what a
    large change of each is.
    """

    def __init__(self, form: Form, measurement_variance: float = 0.0, held: Collection[int] = ()) -> None:
        """Parameters that are `held` are taken as known, and have size 0."""
        self.form, self.blurred = form, measurement_variance > 0
        values, covariance = floats(form.values), floats(form.covariance)
        self.triangle = rows, columns = np.tril_indices(len(covariance) if form.in_innovations else 0)
        deviations, extra = np.sqrt(np.diag(covariance)), [measurement_variance] if self.blurred else []
        self.point = np.concatenate([values, covariance[rows, columns], extra])
        self.sizes = np.concatenate(
            [np.where(values, np.abs(values), 1), deviations[rows] * deviations[columns], extra]
        )
        self.sizes[list(held)] = 0
        # A coefficient that happens to be tiny is still moved by a step that shows.
        self.steps = self.sizes.copy()
        for index, slopes in enumerate(form.jacobian if form.time.in_rows else ()):
            if self.sizes[index] and all(cell.key != "covariance" for cell in slopes):
                self.steps[index] = max(self.sizes[index], 1e-2)
        self._unit_roots = unit_roots(form)
        noise = f"{NOISE} {'variance' if len(covariance) == 1 else 'covariance'}"
        self.names = [*form.parameters, *[noise] * len(rows), *[BLUR] * len(extra)]

    @property
    def moves_diffuse_states(self) -> bool:
        """Whether unknown levels may act differently between vectors, which then cannot share a filter."""
        return self.form.dimension > 1 and len(self._unit_roots) > 1

    def covariance(self, vectors: Array) -> Array | None:
        """None if the parameters decide it."""
        (rows, columns), count = self.triangle, len(self.form.parameters)
        if not len(rows):
            return None
        matrix = np.zeros((*vectors.shape[:-1], rows[-1] + 1, rows[-1] + 1), vectors.dtype)
        matrix[..., rows, columns] = matrix[..., columns, rows] = vectors[..., count : count + len(rows)]
        return matrix

    def process(self, vectors: Array) -> StateSpace:
        """At one vector, or at many along leading axes."""
        process = Floats(self.form, vectors[..., : len(self.form.parameters)], self._unit_roots).process(
            self.covariance(vectors)
        )
        if self.blurred and isinstance(process, ContinuousStateSpace):
            return replace(process, measurement_variance=vectors[..., -1])
        return process

    def admissible(self, vector: Array, reach: float) -> bool:
        """`reach` bounds the inverse roots of a moving average, in the kinds that must be invertible."""
        return self.process(vector).admissible(reach if self.form.monic else np.inf)

    def free_blocks(self) -> list[Indices]:
        """The diagonal blocks of Σ whose every entry is an unknown of its own, as their indices."""
        indices = self.covariance(np.arange(float(len(self.point))))
        blocks = [] if indices is None else [indices.astype(np.intp)]
        grid = self.form.covariance_formulas
        free = {name: i for i, name in enumerate(self.form.parameters) if self.sizes[i]}
        for members in dict.fromkeys(tuple(c for c, entry in enumerate(row) if entry != 0) for row in grid):
            names = [grid[r][c] for r in members for c in members]
            alone = all(grid[r][c] == 0 for r in members for c in range(len(grid)) if c not in members)
            if (
                members
                and alone
                and all(name in free for name in names)
                and 2 * len(set(names)) == len(members) * (len(members) + 1)
            ):
                block = np.array([free[str(name)] for name in names]).reshape(len(members), -1)
                # One variance may serve several noises, as it does the two of a cycle.
                if not any(np.isin(block, other).any() for other in blocks):
                    blocks.append(block)
        if self.blurred:
            blocks.append(np.array([[len(self.point) - 1]]))
        return blocks
