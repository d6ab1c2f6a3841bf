"""The interface that discrete-time and continuous-time state-space models share."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np

from afim.statespace.arrays import Array
from afim.statespace.blocks import BlockSystem
from afim.statespace.filtering import CrossProducts, Innovations, kalman_filter
from afim.statespace.schedule import Schedule


class StateSpace(ABC):
    """A linear Gaussian model at given parameter values, or a batch of them along leading axes."""

    @property
    @abstractmethod
    def states(self) -> int:
        """The dimension of the state vector."""

    @abstractmethod
    def admissible(self) -> bool:
        """Whether the model is stationary, with a valid noise covariance."""

    @abstractmethod
    def system(self, schedule: Schedule) -> BlockSystem:
        """The system matrices and initial state for a sample observed on this schedule."""

    @abstractmethod
    def simulate(self, schedule: Schedule, random: np.random.Generator) -> Array:
        """Simulate the series, then any inputs, at the schedule's times, from the stationary distribution."""

    @property
    def diffuse_states(self) -> int:
        """The number of diffuse states due to unit roots. Initialising each uses up one observation."""
        return 0

    @property
    def filtered_states(self) -> int:
        """The dimension of the state that the filter carries, which may be less than `states`."""
        return self.states

    def innovations(self, schedule: Schedule, data: Array, *, raw: bool = False) -> Innovations:
        """Run the Kalman filter. With `raw`, the unstandardised prediction errors are returned too.

        A subclass may use a faster algorithm that gives the same result.
        """
        return kalman_filter(self.system(schedule), schedule.measurement_variances, data, raw=raw)[0]

    def fast_cross_products(self, data: Array) -> CrossProducts | None:
        """Xᵀ Γ⁻¹ X and log det Γ without the Kalman filter, or None if there is no faster algorithm.

        `data` is Xᵀ, with time as its last axis and no missing values. Γ is the covariance of the sample.
        """
        return None
