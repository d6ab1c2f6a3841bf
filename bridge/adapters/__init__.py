"""Conversion of models fitted by statsmodels, pmdarima or statsforecast.

`readers` extracts the estimates and the data from a results object, as an `ExtractedFit`.
`estimation_sample` determines the sample from which they were estimated, and `assembly` builds a `Model`
from the two.
"""

from __future__ import annotations

import warnings
from typing import Any

from afim.algebra.scalars import to_count
from afim.errors import AfimWarning, singular_matrices_explained
from afim.model.model import Model


def from_statsmodels(results: Any, *, n: int | None = None) -> Model:
    """The model of fitted statsmodels results, or of a fitted ARIMA of pmdarima or statsforecast.

    ARIMA, SARIMAX, AutoReg, VAR and VARMAX get afim's names for their parameters. UnobservedComponents,
    DynamicFactor, SVAR and models with measurement error become equations, with statsmodels' names and order.

    The model keeps the sample with its differences, gaps, trends, seasons, regressors and inputs, so
    `afim.check` gives that sample's standard errors, and `afim.forecast` reproduces statsmodels' forecasts.
    Skipped lags and fixed coefficients are listed in `fixed`.

    Results of `apply`, `append` or `extend` do not record the size of the estimation sample. `n` gives that
    size, after differences and gaps. An `AfimWarning` names whatever is inferred or assumed.
    """
    from afim.adapters.assembly import assemble
    from afim.adapters.readers import read

    with singular_matrices_explained():
        model, notes = assemble(*read(results, None if n is None else to_count(n, "n")))
    for note in notes:
        warnings.warn(note, AfimWarning, stacklevel=2)
    return model
