"""The estimable functions of a model that is not identifiable, with their asymptotic standard errors."""

from __future__ import annotations

from typing import TYPE_CHECKING

from flint import arb

from afim.algebra.precision import working_precision
from afim.algebra.threads import DropsCacheWhenPickled, cached_property
from afim.analysis.identifiability.local import LocalIdentification, finite_floats
from afim.analysis.information.native import information_route
from afim.model.model import form_of

if TYPE_CHECKING:
    from afim.analysis.identifiability.estimable import EstimableFunction

_MAX_SERIES = 16  # with more series, the standard errors would take minutes


class EstimableFunctions(DropsCacheWhenPickled):
    """Functions of the parameters that are identifiable although the model is not. Computed on demand."""

    def __init__(self, analysis: LocalIdentification) -> None:
        self._analysis = analysis

    @cached_property
    def functions(self) -> list[EstimableFunction]:
        """At most `rank` functions with independent gradients. Empty if the model is identifiable."""
        if self._analysis.identifiable:
            return []
        from afim.analysis.identifiability.estimable import find_estimable_functions

        return find_estimable_functions(self._analysis.form, self._analysis.null_vectors)

    @property
    def expressions(self) -> list[str]:
        """The functions as text that SymPy can parse."""
        return [function.serialised() for function in self.functions]

    @property
    def standard_errors(self) -> list[float | None] | None:
        return None if self.standard_error_balls is None else finite_floats(self.standard_error_balls)

    @cached_property
    def standard_error_balls(self) -> list[arb] | None:
        """Delta-method standard errors, in the model that is identified by fixing `to_fix`."""
        analysis = self._analysis
        model, form = analysis.model, analysis.form
        if not (analysis.n and self.functions and analysis.route.has_matrix) or form.field:
            return None
        if form.dimension > _MAX_SERIES:
            return None
        if any(form.parameters[i] in analysis.to_fix for i in analysis.route.irregular_without_matrix):
            return None
        from afim.analysis.identifiability.estimable import delta_method_variances

        restricted = information_route(form_of(model.replace(fixed=[*model.fixed, *analysis.to_fix])))
        per_observation = delta_method_variances(self.functions, form, restricted)
        with working_precision(128):
            return [arb.nan() if v is None else (v / analysis.n).sqrt() for v in per_observation]
