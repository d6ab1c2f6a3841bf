"""Which models have one observed series whose likelihood can be found from its ARMA form."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from afim.model.form import Factor, Form
from afim.model.roots import factor_unit_roots, unit_root_factor
from afim.statespace.banded import WIDEST
from afim.statespace.floats import floats
from afim.statespace.harmonics import clustered_harmonics
from afim.statespace.reduced_form import Reduction


def reduction_of(form: Form) -> Reduction | None:
    """None unless the form is a small system of equations with one series, and with no inputs or constants.

    Its unit roots must be well apart, and must all show in the series.
    """
    if form.dimension > 1 or form.exog or form.forcing.terms or not form.time.is_discrete:
        return None
    if len(form.ar) != 1 or len(form.ma) != 1 or form.ar[0].first_lag or form.ma[0].first_lag:
        return None
    return _reduction(form.ar[0], form.ma[0], form.observed[0])


def has_diffuse_level(form: Form) -> bool:
    """Whether the form is known to have one series with a unit root at 1, which absorbs any mean."""
    return reduction_of(form) is not None and unit_root_factor(form)(1) == 0


@lru_cache(maxsize=4)  # the models that differ only in their samples share their factors
def _reduction(ar: Factor, ma: Factor, column: int) -> Reduction | None:
    unit_roots = factor_unit_roots(ar)
    if max(len(ar.values), len(ma.values), len(ar.values[0])) > WIDEST or clustered_harmonics(unit_roots):
        return None
    entries = np.array([[[entry != 0 for entry in row] for row in grid] for grid in ar.formulas])
    reduction = Reduction(floats(ar.values), floats(ma.values), entries, column, floats(unit_roots.coeffs()))
    return reduction if reduction.count <= WIDEST and reduction.shows_all_unit_roots() else None
