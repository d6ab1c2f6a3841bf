"""The result of an ARMA or CARMA fit that may have a penalty."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from afim.display import Block, Text
from afim.estimation.covariance import FittedData
from afim.estimation.penalised.penalties import TITLES, Penalty
from afim.estimation.result import Fit
from afim.inference.solver import Solver
from afim.model.formatting import join_names
from afim.model.model import Model, form_of


class SpectralFit(Fit):
    """A fit of one series that may have a penalty on its spectral density.

    `log_likelihood` never includes the penalty. `penalty` is None, or holds its `kind`, its `strength`,
    its `value` at the estimate and the `objective` that was maximised.
    """

    def __init__(
        self,
        model: Model,
        *,
        data: FittedData,
        log_likelihood: float,
        penalty: Penalty | None,
        warnings: Sequence[str] = (),
        **common: Any,
    ) -> None:
        self._penalised = penalty is not None and penalty.strength > 0
        if penalty and self._penalised:
            data = data._replace(penalty=penalty.cost)
        super().__init__(
            model, method="ml", data=data, log_likelihood=log_likelihood, warnings=warnings, **common
        )
        if missing := [name for name in model.parameters if name not in self._covariance.standard_errors]:
            self._warnings.insert(
                0,
                f"There are no standard errors for {join_names(missing)}: the maximum lies on a flat ridge "
                "or at the edge of the valid models, so the data do not determine every coefficient.",
            )
        self.penalty: dict[str, Any] | None = None
        if penalty is not None:
            value = penalty.measure(Solver(form_of(model)).state_space())
            self.penalty = {
                "kind": penalty.kind,
                "strength": penalty.strength,
                "value": value,
                "objective": log_likelihood - penalty.strength * value,
                "prior": None if penalty.prior is None else penalty.prior.to_dict(),
            }

    def to_dict(self) -> dict[str, Any]:
        basis = {"standard_errors_from": "penalised curvature"} if self._penalised else {}
        return super().to_dict() | basis | {"penalty": self.penalty}

    def _method_text(self) -> str:
        return f"{'penalised ' if self._penalised else ''}maximum likelihood"

    def _details(self, full: bool) -> list[Block]:
        blocks: list[Block] = []
        if self.penalty is not None:
            blocks.append(
                Text(
                    f"Penalty on {TITLES[self.penalty['kind']]}: strength {self.penalty['strength']:g} × "
                    f"{self.penalty['value']:.6g}. Penalised log-likelihood {self.penalty['objective']:.2f}."
                )
            )
        if self._penalised and self.standard_errors:
            note = (
                "The standard errors are approximate posterior standard deviations, and leave out the bias "
                "that the penalty brings."
            )
            blocks.append(Text(note, "note"))
        return blocks
