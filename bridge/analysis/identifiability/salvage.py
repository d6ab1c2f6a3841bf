"""What a model that is not identifiable can still give: functions of its parameters, or more to observe."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

from flint import arb

from afim.algebra.precision import working_precision
from afim.analysis.identifiability import hidden
from afim.analysis.identifiability.findings import Findings, floats
from afim.analysis.information.native import route
from afim.model.model import form_of

if TYPE_CHECKING:
    from afim.analysis.identifiability.estimable import Estimable

_MOST_SERIES = 16  # beyond which the errors of estimable functions would take minutes


class Salvage(Findings):
    @cached_property
    def to_observe(self) -> list[list[str]]:
        """Sets of hidden variables, any of which is verified to cure the model if it is observed too."""
        return hidden.cures(self._form, self._vectors) if self._vectors else []

    @property
    def estimable(self) -> list[str]:
        """If the model is not identifiable, up to `rank` functions that are, as SymPy reads them."""
        return [own.serialised() for own in self._functions]

    @property
    def estimable_standard_errors(self) -> list[float | None] | None:
        """Asymptotic, in the order of `estimable`. None without `n`, with symbols, or without a matrix."""
        return None if self._function_errors is None else floats(self._function_errors)

    @cached_property
    def _functions(self) -> list[Estimable]:
        if not self._vectors:
            return []
        from afim.analysis.identifiability.estimable import estimable

        return estimable(self._form, self._vectors)

    @cached_property
    def _function_errors(self) -> list[arb] | None:
        form = self._form
        if not (self.n and self._functions and self._route.has_matrix) or form.field:
            return None
        from afim.analysis.identifiability.estimable import variances

        if form.dimension > _MOST_SERIES or self._route.edges.keys() & set(
            map(form.parameters.index, self.to_fix)
        ):
            return None
        reduced = route(form_of(self.model.replace(fixed=[*self.model.fixed, *self.to_fix])))
        found = variances(self._functions, form, reduced)
        with working_precision(128):
            return [arb.nan() if v is None else (v / self.n).sqrt() for v in found]
