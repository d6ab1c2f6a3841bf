"""The quantity `sample`: the exact Fisher information of a whole study."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from afim import limits
from afim.algebra.rational_functions import Scalar
from afim.analysis.information.result import Information
from afim.analysis.sample_information import design
from afim.analysis.sample_information.route import SINE_INPUT, SampleRoute, require_linear
from afim.codegen.backend import Backend
from afim.codegen.quantities.base import ScriptPlan
from afim.codegen.quantities.matrices import MatrixQuantity
from afim.codegen.sample_variables import sample_fingerprint, sample_variables
from afim.errors import UnsupportedError
from afim.model.form import Form
from afim.model.formatting import join_names
from afim.model.model import Model
from afim.model.studies import estimated_names


class SampleQuantity(MatrixQuantity):
    @property
    def noun(self) -> str:
        return "sample information"

    def with_design(self, model: Model, options: Mapping[str, Any]) -> Model:
        study = dict(options)
        return design.with_rows(model, study.pop("n", None), study.pop("rows", None), study)

    def plan_script(self, form: Form, backend: Backend, method: str) -> ScriptPlan:
        require_linear(method)
        route = SampleRoute(form)
        if not route.rational:
            raise UnsupportedError(
                f"{SINE_INPUT}, and scripts are exact; `afim matrix --quantity sample` gives certain digits"
            )
        if backend.name != "native":
            most = max(max(group.rows, len(group.observed())) for group in route.designs)
            limit = limits.SAMPLE_VALUES_IN_SCRIPT.get(backend.name, limits.SAMPLE_VALUES_IN_ANY_SCRIPT)
            design.require_within(most, limit, f"rows or observed values in a unit on {backend.name}")
        return ScriptPlan(self.name, sample_variables(form, backend.syntax))

    def fingerprint(self, form: Form) -> str:
        return sample_fingerprint(form)

    def printed_values(self, form: Form) -> list[tuple[str, Scalar]]:
        return list(zip(estimated_names(form), design.parameter_values(form), strict=True))


def _without_information(matrix: Information) -> list[str]:
    """A note on the parameters whose rows are 0, such as a mean that a unit root absorbs."""
    names = [name for k, name in enumerate(matrix.parameters) if matrix._unreduced[k][k] == 0]
    return [f"The study holds no information about {join_names(names)}."] if names else []


SAMPLE = SampleQuantity(
    name="sample",
    description="the information of the whole study",
    title="Information of the whole study",
    letter="F",
    singular_verdict="not identifiable from this study",
    native_route=SampleRoute,
    parameters=estimated_names,
    caveats=_without_information,
    needs_system=lambda form: True,
    discrete_only=True,
)
