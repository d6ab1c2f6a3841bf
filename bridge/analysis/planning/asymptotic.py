"""Asymptotic sample sizes for each coefficient (Dharan, 1985).

Parameter i has the standard error √(Vᵢ/n), where V is the diagonal of the inverse information matrix. Every
goal bounds this by some sᵢ, so nᵢ = ⌈Vᵢ/sᵢ²⌉. All parameters meet the goal at the maximum of the nᵢ,
although the paper prints a minimum.
"""

from __future__ import annotations

from flint import arb, fmpq, fmpq_mat

from afim.algebra import matrices
from afim.algebra.precision import working_precision
from afim.algebra.threads import cached_property
from afim.analysis.checking import CheckAnalysis
from afim.analysis.information.native import exact_information
from afim.analysis.planning.goals import PrecisionGoal, normal_quantile
from afim.model.model import form_of


class AsymptoticSampleSize:
    def __init__(self, check: CheckAnalysis, goal: PrecisionGoal, wanted: list[str]) -> None:
        """Only the `wanted` parameters count towards `n`."""
        self.model, self._goal, self._check, self._wanted = check.model, goal, check, wanted
        form = form_of(check.model)
        numbers = zip(form.parameters, form.values, strict=True)
        self._values = {name: value for name, value in numbers if isinstance(value, fmpq)}

    @cached_property
    def per_parameter(self) -> dict[str, int | None]:
        """The sample size that each parameter needs; None for a value of 0, which is never significant."""
        covariance = self._check.asymptotic_covariance
        sizes = covariance.refine_variances(self._rounded_sizes) if covariance else {}
        return {name: sizes.get(index) for index, name in enumerate(self._values)} | self._derived_sizes()

    @property
    def _derived_effects(self) -> dict[str, float]:
        """A density's gain in efficiency is not the same for all parameters, so it is not known for these."""
        return {} if self._goal.density else self._check.derived.effects

    def _derived_sizes(self) -> dict[str, int | None]:
        """In floating point, for the derived quantities that have an asymptotic standard error."""
        derived, sizes = self._check.derived, {}
        errors = derived.standard_errors(derived.asymptotic_covariance) if self._derived_effects else {}
        with working_precision(128):
            for name, error in errors.items():
                bound = self._goal.max_standard_error(fmpq(*self._derived_effects[name].as_integer_ratio()))
                sizes[name] = None if bound == 0 else _ceiling(((error / bound) ** 2 * (1 - 1e-12)).mid())
        return sizes

    @property
    def n(self) -> int | None:
        """The smallest sample size at which every parameter that can meet the goal does so."""
        return max(filter(None, map(self.per_parameter.get, self._wanted)), default=None)

    @property
    def binding(self) -> str | None:
        """The parameter that needs the largest sample."""
        if self.n is None:
            return None
        return next(name for name in self._wanted if self.per_parameter.get(name) == self.n)

    @cached_property
    def delivered(self) -> dict[str, dict[str, float]] | None:
        """Each parameter's `standard_error`, `t_ratio`, `power` and interval `width` at the given `n`."""
        if self._check.asymptotic_standard_errors is None:
            return None
        with working_precision(128):
            critical, z = self._goal.critical(), normal_quantile((1 + self._goal.level) / 2)
            return {
                name: {
                    "standard_error": float(error),
                    "t_ratio": float(value / error),
                    "power": float(((critical - abs(value) / error) / arb(2).sqrt()).erfc() / 2),
                    "width": float(2 * z * error),
                }
                for (name, value), error in zip(
                    self._values.items(), self._check.asymptotic_standard_errors, strict=True
                )
                if error.is_finite()
            }

    def _rounded_sizes(self, variances: list[arb]) -> dict[int, int] | None:
        """The exact sample sizes by parameter index, or None if the balls are too wide to decide them."""
        sizes, local, square = {}, self._check.local, self._goal.exact_squared_t_ratio()
        for index, value in enumerate(self._values.values()):
            if index in local.irregular_by_index or (value == 0 and not self._goal.width):
                continue
            unrounded = variances[index] / self._goal.max_standard_error(value) ** 2
            size = _ceiling(unrounded)
            # Vᵢ/sᵢ² may be an integer, and then no precision decides its ceiling.
            if size is None and square and unrounded.rad() < 1e-9:
                if local.route.rational and not local.irregular_by_index:
                    size = int((self._exact_variance(index) * square / value**2).ceil())
                elif unrounded.rad() < 1e-100:
                    size = _ceiling(unrounded - 2 * unrounded.rad() - 1e-99)
            if size is None:
                return None
            sizes[index] = max(size, 1)
        return sizes

    @cached_property
    def _exact_information(self) -> fmpq_mat:
        return matrices.to_flint(exact_information(form_of(self.model)))

    def _exact_variance(self, index: int) -> fmpq:
        size = self._exact_information.nrows()
        unit_vector = fmpq_mat(size, 1, [int(i == index) for i in range(size)])
        return self._exact_information.solve(unit_vector)[index, 0]


def _ceiling(value: arb) -> int | None:
    integer = value.ceil().unique_fmpz()
    return None if integer is None else int(integer)
