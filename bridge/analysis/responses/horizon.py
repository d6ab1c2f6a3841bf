"""The impulses and steps for which responses are wanted, and how they are summed over time."""

from __future__ import annotations

from typing import Any, NamedTuple


class Horizon(NamedTuple):
    """Steps from 0 to `steps`, which in continuous time are `interval` apart.

    The model describes the `observed` variables after `differences` at some lags, and those are undone. With
    `cumulative`, the responses of all variables are also summed over the steps. With `of_inputs`, the
    impulses are pulses of size 1 in the inputs, in place of the shocks.
    """

    steps: int
    observed: tuple[int, ...]
    differences: tuple[int, ...] = ()
    cumulative: bool = False
    interval: float = 1.0
    of_inputs: bool = False

    def accumulate(self, responses: Any) -> Any:
        """Sum, in place, an array whose first axis is the step and whose last two are variable and shock."""
        rows = list(self.observed)
        for lag in self.differences:
            for step in range(lag, len(responses)):
                responses[step][..., rows, :] += responses[step - lag][..., rows, :]
        return responses.cumsum(axis=0) if self.cumulative else responses
