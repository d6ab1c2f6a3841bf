"""The null space of the information of a sample that confounds parameters of an identifiable model."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from afim.analysis.finite.sample import FiniteSample
from afim.errors import UnsupportedError
from afim.inference.expected import ExpectedInformation
from afim.statespace.rank import independent_columns, unit_columns


class SampleNullSpace(NamedTuple):
    """`vectors` to nine digits, over the model's `parameters`, the mean's and any confounded variance."""

    parameters: list[str]
    vectors: list[list[float]]

    @property
    def rank(self) -> int:
        return len(self.parameters) - len(self.vectors)

    @property
    def identifiable_parameters(self) -> list[str]:
        return [
            name for k, name in enumerate(self.parameters) if not any(vector[k] for vector in self.vectors)
        ]


def sample_null_space(sample: FiniteSample) -> SampleNullSpace | None:
    """Each vector writes one column of the information's factor in terms of earlier ones. None if unknown."""
    if sample.covariance is None or sample.rows is None:
        return None
    confounded = sample.covariance.confounded_names
    try:
        solver = sample.solver()
        factor = ExpectedInformation(solver, solver.parameters.values).factor(
            solver.designs(sample.sample, sample.rows)
        )
    except (UnsupportedError, np.linalg.LinAlgError):
        return None
    places = [k for k, name in enumerate(solver.parameters.names) if name in confounded]
    names = [solver.parameters.names[k] for k in places]
    columns, lengths = unit_columns(factor[:, places])
    kept, units = independent_columns(columns), solver.parameters.scales[places] / lengths
    parameters, vectors = list(dict.fromkeys([*sample.values, *names])), []
    for dependent in sorted(set(range(len(places))) - set(kept)):
        vector = np.eye(len(places))[dependent]
        vector[kept] = -np.linalg.lstsq(columns[:, kept], columns[:, dependent], rcond=None)[0]
        entries = dict(
            zip(names, np.where(np.abs(vector) > 1e-9, vector, 0) * units / units[dependent], strict=True)
        )
        vectors.append([float(f"{entries.get(name, 0):.9g}") for name in parameters])
    return SampleNullSpace(parameters, vectors) if vectors else None
