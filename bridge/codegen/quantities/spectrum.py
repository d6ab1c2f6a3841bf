"""The quantity `spectrum`: the row ∫f, π∫f′², π∫f″² for the spectral density f of one series."""

from __future__ import annotations

from typing import Any

from afim.algebra.matrices import Matrix
from afim.algebra.scalars import serialised
from afim.codegen import scope
from afim.codegen.backend import Backend
from afim.codegen.quantities.base import Quantity, ScriptPlan, Shape
from afim.codegen.variables import arma_variables, system_variables
from afim.errors import UnsupportedError
from afim.model.form import Form

_LABELS = ("the variance", "π∫f′²", "π∫f″²")


class SpectrumQuantity(Quantity):
    def shape(self, form: Form) -> Shape:
        from afim.analysis.spectra.exact import require_spectrum

        require_spectrum(form)
        return 1, len(_LABELS)

    def heading(self, form: Form) -> str:
        return "variance, pi * integral of f'^2, pi * integral of f''^2"

    def entry_label(self, form: Form, row: int, column: int) -> str:
        return _LABELS[column]

    def plan_script(self, form: Form, backend: Backend, method: str) -> ScriptPlan:
        needs_system = scope.needs_system(form)
        if needs_system and backend.scope != "any":
            raise UnsupportedError(
                "a script for the spectrum needs a model of the ARMA families, without cos and sin; "
                "`afim spectrum` takes this one"
            )
        variables = system_variables if needs_system else arma_variables
        return ScriptPlan(method, variables(form, backend.syntax) | {"integrand": self.name})

    def comparison_keys(self, form: Form, rows: Matrix) -> dict[str, Any]:
        variance, first, second = map(serialised, rows[0])
        return {"variance": variance, "roughness": {"first": f"({first})/pi", "second": f"({second})/pi"}}


SPECTRUM = SpectrumQuantity(
    name="spectrum",
    description="the variance and roughness of the spectrum",
    compared="the variance and roughness",
)
