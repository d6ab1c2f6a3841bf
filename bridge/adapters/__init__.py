"""Taking over a model that another package has fitted.

A reader says what the results hold, as a `Reading`. `origin` finds the sample behind the estimates, and
`assembly` makes the model of both.
"""

from __future__ import annotations

import warnings
from typing import Any

from afim.algebra.scalars import to_count
from afim.errors import AfimWarning
from afim.model.model import Model


def from_statsmodels(results: Any, *, n: int | None = None) -> Model:
    """The model of fitted statsmodels results, or of a fitted ARIMA of pmdarima or statsforecast.

    ARIMA, SARIMAX, AutoReg, VAR and VARMAX get afim's names for their parameters. UnobservedComponents,
    DynamicFactor, SVAR and models with measurement error become equations, with statsmodels' names and order.

    It keeps the sample with its differences, gaps, trends, seasons, regressors and inputs, so `afim.check`
    gives that sample's standard errors and `afim.forecast` statsmodels' own forecasts. Lags that were
    skipped, and coefficients that were held, are `fixed`.

    Results of `apply`, `append` or `extend` do not say how many observations the estimates rest on. `n` gives
    that number, after differences and gaps. An `AfimWarning` names whatever is inferred or assumed.
    """
    from afim.adapters.assembly import assemble
    from afim.adapters.readers import read

    model, notes = assemble(*read(results, None if n is None else to_count(n, "n")))
    for note in notes:
        warnings.warn(note, AfimWarning, stacklevel=2)
    return model
