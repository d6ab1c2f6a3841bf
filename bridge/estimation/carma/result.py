"""The result of a CARMA fit, with its unit of time and its measurement variance."""

from __future__ import annotations

from typing import Any

from afim.display import Block, Text
from afim.display.numbers import format_estimate
from afim.estimation.penalised.result import SpectralFit
from afim.model.model import Model
from afim.model.record import MEASUREMENT_VARIANCE


class CarmaFit(SpectralFit):
    """A CARMA fit. The model's unit of time is `time_scale` units of the data's times.

    The `residuals` are the one-step prediction errors, each over its own standard deviation.
    `measurement_variance` has an `estimate` and a `standard_error`, if one was fitted.
    """

    def __init__(
        self,
        model: Model,
        *,
        time_scale: float,
        time_name: str | None,
        fits_measurement_variance: bool,
        **results: Any,
    ) -> None:
        super().__init__(model, **results)
        self.time_scale = time_scale
        self._time_name = time_name
        variance = {
            "estimate": self._sample.measurement_variance,
            "standard_error": self._covariance.standard_errors.get(MEASUREMENT_VARIANCE),
        }
        self.measurement_variance = variance if fits_measurement_variance else None

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {
            "time_scale": self.time_scale,
            "measurement_variance": self.measurement_variance,
        }

    def _details(self, full: bool) -> list[Block]:
        clock = "the row's number" if self._time_name is None else f"column {self._time_name}"
        scale = "" if self.time_scale == 1 else f", divided by {self.time_scale:.15g}"
        text = f"Time is {clock}{scale}."
        if column := self._sample.error_column:
            text += f" The measurement errors are known, from column {column}."
        elif self._sample.measurement_error:
            text += " The measurement errors are known."
        elif not self.measurement_variance:
            text += (
                " The values are taken to be measured without error; see --error and --measurement-variance."
            )
        if variance := self.measurement_variance:
            estimate, error = (
                format_estimate(variance["estimate"]),
                format_estimate(variance["standard_error"], 4),
            )
            size = (
                f"{estimate}, with a standard error of {error}"
                if variance["estimate"]
                else "0, its lower bound"
            )
            text += f" The fitted measurement variance is {size}."
        return [Text(text), *super()._details(full)]
