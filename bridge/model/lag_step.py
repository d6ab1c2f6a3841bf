"""Models in which every lag is a multiple of one step, such as a purely seasonal model.

Such a series is s interleaved, independent copies of the model whose lags are divided by s. The two models
therefore have the same information per observation, and the second has polynomials of far lower degree.
"""

from __future__ import annotations

from dataclasses import replace
from math import gcd

from afim.model.form import Factor, Form


def lag_step(form: Form) -> int:
    """The greatest common divisor of the lags whose coefficients are not fixed at 0; 1 in continuous time."""
    step = gcd(*[cell.lag for partials in form.jacobian for cell in partials])
    if step == 1 or not form.time.is_discrete:
        return 1
    lags = [
        lag * factor.period
        for factor in form.factors
        for lag, grid in enumerate(factor.formulas, factor.first_lag)
        if any(entry != 0 for row in grid for entry in row)
    ]
    return gcd(step, *lags) or 1


def with_lags_divided(form: Form, step: int) -> Form:
    """The form with every lag divided by `step`, which must divide its `lag_step`."""
    if step == 1:
        return form

    def divided(factor: Factor) -> Factor:
        common = gcd(step, factor.period)
        stride = step // common
        # A factor that is too short to reach the step is 0 at every lag, and keeps one of them.
        kept = slice(min(stride, len(factor.values)) - 1 if factor.first_lag else 0, None, stride)
        return replace(
            factor, period=factor.period // common, formulas=factor.formulas[kept], values=factor.values[kept]
        )

    return form._replace(
        ar=tuple(map(divided, form.ar)),
        ma=tuple(map(divided, form.ma)),
        exog=form.exog and divided(form.exog),
        input_ar=tuple(map(divided, form.input_ar)),
        input_ma=tuple(map(divided, form.input_ma)),
        jacobian=tuple(
            {cell._replace(lag=cell.lag // step): value for cell, value in partials.items()}
            for partials in form.jacobian
        ),
        with_tangents=form.with_tangents and with_lags_divided(form.with_tangents, step),
    )
