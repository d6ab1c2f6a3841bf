"""What a model in floating point can do, whatever its time."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np

from afim.statespace.arrays import Array
from afim.statespace.blocks import BlockSystem
from afim.statespace.filtering import CrossProducts, Innovations, filtered
from afim.statespace.schedule import Schedule


class StateSpace(ABC):
    @property
    @abstractmethod
    def states(self) -> int: ...

    @abstractmethod
    def admissible(self, reach: float) -> bool:
        """Whether it is valid, with no inverse root of a discrete moving average beyond `reach`."""

    @abstractmethod
    def system(self, schedule: Schedule) -> BlockSystem: ...

    @abstractmethod
    def path(self, schedule: Schedule, random: np.random.Generator) -> Array:
        """A draw at the schedule's rows, from the stationary distribution: the series, then any inputs."""

    @property
    def levels(self) -> int:
        """The values that are spent on finding where its unit roots start."""
        return 0

    @property
    def filtered_states(self) -> int:
        """The states that the filter carries, which may be fewer."""
        return self.states

    def innovations(self, schedule: Schedule, data: Array, *, raw: bool = False) -> Innovations:
        """The door to the filter. A process may take a quicker route to the same answer."""
        return filtered(self.system(schedule), schedule.errors, data, raw=raw)[0]

    def fast_cross_products(self, data: Array) -> CrossProducts | None:
        """Of an unbroken series' columns, with time last, if there is a quicker route than the filter."""
        return None
