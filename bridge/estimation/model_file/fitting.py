"""From a model file and data to the same model at its estimates."""

from __future__ import annotations

from typing import Any

import numpy as np

from afim.analysis.global_identification.values import broken_assumptions
from afim.errors import ConvergenceError, InputError, ModelError, UnsupportedError, quoted
from afim.estimation.arima.result import ArimaFit
from afim.estimation.arima.solving import SEARCHED
from afim.estimation.diagnostics import aliasing, ljung_box
from afim.estimation.errors import from_data
from afim.estimation.estimator import Request
from afim.estimation.model_file.study import Observed, observe
from afim.io.model_columns import require_numbers
from afim.model.estimates import keys_at
from afim.model.model import Model, form_of, sample_of
from afim.model.roots import moving_unit_roots
from afim.model.wording import listed
from afim.statespace.arrays import Array
from afim.statespace.climbing import climb
from afim.statespace.discrete import DiscreteStateSpace
from afim.statespace.evidence import Evidence
from afim.statespace.inverting import independent
from afim.statespace.study import Study, study_of
from afim.statespace.unknowns import Unknowns


def fit_model(
    request: Request,
    model: Model,
    mean: bool | None = None,
    exog: Any = None,
    xreg: Any = None,
    lags: int | None = None,
    robust: bool = False,
    time: Any = None,
    time_scale: float | None = None,
    error: Any = None,
) -> ArimaFit:
    form, own = form_of(require_numbers(model)), sample_of(model)
    seen = observe(request, model, exog, xreg, error, time, time_scale)
    unknowns = Unknowns(form, own.measurement_variance)
    _require_searchable(model, unknowns, "measurement_error" in seen.tables["sample"])
    has_mean = any(regressor.is_mean for regressor in own.regressors)
    if (bool(own.mean) or not own.differences() if mean is None else mean) and not has_mean:
        seen.tables["sample"] |= {"mean": [0] * model.dimension, "input_mean": seen.input_mean}
    process = unknowns.process(unknowns.point)
    presample = process.presample if isinstance(process, DiscreteStateSpace) and form.exog else 0
    start, study, evidence, kept = _evidence(model, seen, unknowns, presample)
    absorbed = sample_of(start).mean and not kept[: model.dimension].any()  # by unit roots
    if absorbed and mean is None and not own.mean:
        del seen.tables["sample"]["mean"]
        start, study, evidence, kept = _evidence(model, seen, unknowns, presample)

    point, best, _ = climb(unknowns, study, evidence, request.progress)
    coefficients = np.zeros(len(kept))
    coefficients[kept] = best.coefficients
    found = evidence.innovations(unknowns.process(point), raw=True)
    assert found.errors is not None
    size, skipped = model.dimension, found.places[0] // model.dimension
    residuals, whitened = np.full((2, len(seen.levels) - evidence.first - skipped, size), np.nan)
    residuals.flat[found.places - skipped * size] = found.errors @ np.append(1, -best.coefficients)
    whitened.flat[found.places - skipped * size] = best.residuals
    fitted = _model(model, unknowns, point, coefficients, seen.tables, len(found.places) // size)

    dynamic = sum(any(cell.key != "covariance" for cell in slopes) for slopes in form.jacobian)
    # Variances shape the autocorrelations too, but for their common scale.
    spent = dynamic if form.monic else len(form.parameters) - size
    period = max(factor.period for factor in (*form.ar, *form.ma)) if form.ar or form.ma else 1
    return ArimaFit(
        fitted,
        test=ljung_box(whitened, max(spent, 0), lags, period * (period > 1)),
        select=None,
        selection=(),
        orders=(),
        method="ml",
        figures=from_data(fitted, seen.levels, evidence.past, presample, robust=robust)
        if robust or form.exog
        else None,
        log_likelihood=float(best.log_likelihood),
        estimated=len(point) + int(kept.sum()),
        residuals=residuals[:, 0] if size == 1 else residuals,
        notes=[
            *seen.notes,
            "The search set out from the model's own values. Another start may reach another maximum.",
        ],
        warnings=[*(aliasing(seen.levels) if form.time.in_rows else ()), *_broken(fitted)],
    )


def _broken(fitted: Model) -> list[str]:
    return [
        f"the estimates break {quoted(line)} of `assume`, which the search is not held to."
        for line in broken_assumptions(fitted)
    ]


def _require_searchable(model: Model, unknowns: Unknowns, blurred: bool) -> None:
    form = form_of(model)
    if len(unknowns.point) > SEARCHED:
        raise InputError(
            f"--model: {len(unknowns.point):,} unknowns are more than the limit of {SEARCHED} for a search"
        )
    if not form.monic and form.time.in_rows:
        if moving := [form.parameters[index] for index in moving_unit_roots(form)]:
            raise InputError(
                f"--model: the start has a unit root that {listed(moving)} would move. Add that to `fixed`, "
                "or start from a stationary value"
            )
        if len(form.covariance) < form.dimension and not blurred:
            raise InputError(
                "--model: with more series than noises there is no likelihood; add a measurement error"
            )


def _evidence(
    model: Model, seen: Observed, unknowns: Unknowns, presample: int
) -> tuple[Model, Study, Evidence, Any]:
    """The model with the data's study, and which of its regression's columns add anything."""
    start = Model(keys_at(model, {}) | seen.tables)
    try:
        study = study_of(form_of(start), sample_of(start), len(seen.levels))
    except UnsupportedError as error:
        raise InputError(f"--model: {error}; give the column in the data") from error

    def of(columns: Array) -> Evidence:
        data = np.concatenate([seen.levels[..., None], columns], axis=2)
        return Evidence(
            study.schedule, data, "stationary" if study.inputs is None else "given", presample, study.inputs
        )

    kept = np.zeros(study.columns.shape[2], bool)
    if len(kept):
        try:
            white = of(study.columns).innovations(unknowns.process(unknowns.point)).whitened
        except np.linalg.LinAlgError as error:
            raise ConvergenceError(
                "the likelihood cannot be evaluated at the model's own values; give it others"
            ) from error
        kept[independent(white[:, 1:])] = True
    return start, study, of(study.columns[..., kept]), kept


def _model(
    model: Model, unknowns: Unknowns, point: Array, coefficients: Array, tables: dict[str, Any], n: int
) -> Model:
    """To seven digits, which keeps exact work on it quick, unless it needs more to stay valid."""
    rows = [[float(f"{value:.12g}") for value in row] for row in coefficients.reshape(-1, model.dimension)]
    sample = tables["sample"] | {"n": n}
    if sample.get("mean"):
        sample["mean"] = rows.pop(0)
    regressors = {
        name: keys | {"coefficient": row}
        for (name, keys), row in zip(tables["regressors"].items(), rows, strict=True)
    }
    for digits in (7, 11, 17):
        short = np.array([float(f"{value:.{digits}g}") for value in point])
        keys = keys_at(model, dict(zip(model.parameters, short.tolist(), strict=False)))
        if (covariance := unknowns.covariance(short)) is not None:
            keys["covariance"] = covariance.tolist()
        if unknowns.blurred:
            sample["measurement_variance"] = float(short[-1]) or None
        try:
            return Model(keys | {"sample": sample, "regressors": regressors})
        except ModelError as error:
            failure = error
    raise ConvergenceError(f"the fit ran to the edge of the valid models: {failure}")
