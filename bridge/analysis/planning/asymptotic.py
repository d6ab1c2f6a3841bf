"""How many observations each coefficient needs, asymptotically (Dharan, 1985).

Parameter i has the standard error √(Vᵢ/n), with V the diagonal of F⁻¹. Every goal asks that this
be at most some sᵢ, so n = ⌈Vᵢ/sᵢ²⌉. All reach the goal at the largest of these; the paper prints
a minimum.
"""

from __future__ import annotations

from functools import cached_property

from flint import arb, fmpq, fmpq_mat

from afim.algebra import matrices
from afim.algebra.precision import working_precision
from afim.analysis.checking import Check
from afim.analysis.information.native import exact_information
from afim.analysis.planning.goals import Goal, quantile
from afim.model.model import form_of


class Asymptotic:
    def __init__(self, check: Check, goal: Goal, wanted: list[str]) -> None:
        """Only the parameters that are `wanted` count towards `n`."""
        self.model, self._goal, self._check, self._wanted = check.model, goal, check, wanted
        numbers = zip(check.parameters, form_of(check.model).values, strict=True)
        self._values = {name: value for name, value in numbers if isinstance(value, fmpq)}

    @cached_property
    def per_parameter(self) -> dict[str, int | None]:
        """None for a coefficient of 0, which no sample makes significant."""
        covariance = self._check._covariance
        found = covariance.settled(self._certain_sizes) if covariance else {}
        return {name: found.get(index) for index, name in enumerate(self._values)}

    @property
    def n(self) -> int | None:
        """The size at which every parameter that can reach the goal does."""
        return max(filter(None, map(self.per_parameter.get, self._wanted)), default=None)

    @property
    def binding(self) -> str | None:
        """The parameter that needs the most."""
        return next(
            (name for name in self._wanted if self.n and self.per_parameter.get(name) == self.n), None
        )

    @cached_property
    def delivered(self) -> dict[str, dict[str, float]] | None:
        """With a given sample: each parameter's `standard_error`, `t_ratio`, `power` and interval `width`."""
        if self._check._errors is None:
            return None
        with working_precision(128):
            critical, reach = self._goal.critical(), quantile((1 + self._goal.level) / 2)
            return {
                name: {
                    "standard_error": float(error),
                    "t_ratio": float(value / error),
                    "power": float(((critical - abs(value) / error) / arb(2).sqrt()).erfc() / 2),
                    "width": float(2 * reach * error),
                }
                for (name, value), error in zip(self._values.items(), self._check._errors, strict=True)
                if error.is_finite()
            }

    def _needs(self, variances: list[arb]) -> dict[int, arb]:
        return {
            index: variances[index] / self._goal.largest_error(value) ** 2
            for index, value in enumerate(self._values.values())
            if (value != 0 or self._goal.width) and index not in self._check._irregular
        }

    def _certain_sizes(self, variances: list[arb]) -> dict[int, int] | None:
        sizes = {}
        for index, need in self._needs(variances).items():
            size, square = _ceiling(need), self._goal.rational_square()
            # It may be a whole number, which no ball can show.
            if size is None and square and need.rad() < 1e-9:
                value = list(self._values.values())[index]
                if self._check._route.rational and not self._check._irregular:
                    size = int((self._exact_variance(index) * square / value**2).ceil())
                elif need.rad() < 1e-100:
                    size = _ceiling(need - 2 * need.rad() - 1e-99)
            if size is None:
                return None
            sizes[index] = max(size, 1)
        return sizes

    @cached_property
    def _exact(self) -> fmpq_mat:
        return matrices.to_flint(exact_information(form_of(self.model)))

    def _exact_variance(self, index: int) -> fmpq:
        size = self._exact.nrows()
        return self._exact.solve(fmpq_mat(size, 1, [int(i == index) for i in range(size)]))[index, 0]


def _ceiling(value: arb) -> int | None:
    whole = value.ceil().unique_fmpz()
    return None if whole is None else int(whole)
