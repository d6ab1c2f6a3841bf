"""The standard errors of a fit, from the sample that it was fitted to."""

from __future__ import annotations

import numpy as np
from flint import fmpq

from afim.analysis.finite.figures import Figures
from afim.analysis.finite.planner import Planner
from afim.analysis.finite.setting import Setting
from afim.analysis.identifiability.findings import Findings
from afim.errors import UnsupportedError
from afim.model.model import Model, form_of, sample_of
from afim.model.sample import Sample
from afim.model.studies import sealed, with_sample
from afim.statespace.arrays import Array
from afim.statespace.evidence import Evidence, Past
from afim.statespace.expected import PATIENT, QUICK, TooLargeError
from afim.statespace.study import study_of

SAVED = 30_000
"""The most numbers that a model file holds row by row, which keeps it within the limit on its size."""
_CURVED = 12  # parameters: the curvature takes the square of their number in likelihoods


def _evidence(model: Model, levels: Array, past: Past = "stationary", presample: int = 0) -> Evidence:
    study = study_of(form_of(model), sample_of(model), len(levels))
    data = np.concatenate([levels[..., None], study.columns], axis=2)
    return Evidence(study.schedule, data, past, presample, study.inputs)


def of_one_series(model: Model, levels: Array) -> Figures | None:
    """The expected errors if they come at once, or else those of the curvature, which is quick here."""
    planner = Setting(model).planner_within(QUICK / 3)
    try:
        return planner.at(len(levels), cautious=True)
    except TooLargeError:
        with np.errstate(all="ignore"):
            return planner.curved(_evidence(model, levels)) if len(model.parameters) <= _CURVED else None
    except UnsupportedError:
        return None


def from_data(model: Model, levels: Array, past: Past, presample: int, *, robust: bool) -> Figures:
    """From the data's own lags and scores. `levels` are the series, after any logarithm."""
    planner, evidence = Setting(model).planner_within(PATIENT), _evidence(model, levels, past, presample)
    coefficients = np.array(list(sample_of(model).regression().values()))
    return planner.observed(planner.unknowns.point, evidence, coefficients, robust=robust)


def with_errors(model: Model, own: Figures | None) -> tuple[Model, list[str]]:
    """The model with its errors recorded, and notes on that.

    They are those expected of its sample, unless the estimator has its `own`. The regression's are added to
    those.
    """
    form, sample, notes = form_of(model), sample_of(model), []
    rows, figures, exact = sample.length(), own, Findings(model)
    if figures is None and rows:
        try:
            figures = Setting(model, exact=exact).planner_within(4 * QUICK).at(rows, cautious=True)
        except UnsupportedError as error:
            notes.append(f"The sample's own information was not computed: {error}.")
    if figures is None:
        errors = zip(model.parameters, exact.standard_errors or (), strict=False)
        figures = Figures({name: error for name, error in errors if error}, "asymptotic")
    if (
        rows
        and figures.errors
        and not figures.confounded
        and sample.regression().keys() - figures.errors.keys()
    ):
        figures = figures._replace(errors={**Planner(form, sample).of_regression(rows), **figures.errors})
    if _numbers_by_row(sample) > SAVED:
        columns = tuple(r._replace(shape="column", values=()) if r.values else r for r in sample.regressors)
        share = sample.missing if len(sample.gaps()) < SAVED else _share(model)
        model = with_sample(
            model,
            sample._replace(regressors=columns, inputs=(), times=(), measurement_error=(), missing=share),
        )
        notes.append(
            "The sample is too long to be saved row by row, so the model file cannot plan other lengths of "
            "it."
        )
    if not exact.identifiable:  # rounding must not pass for information
        unknown = set(model.parameters) - set(exact.identifiable_parameters)
        figures = figures._replace(
            errors={name: e for name, e in figures.errors.items() if name not in unknown}
        )
    return sealed(model, figures.record()), notes


def _numbers_by_row(sample: Sample) -> int:
    further_inputs = sum(map(len, sample.inputs[1:]))  # `lengths` has the first
    return sum(length for _, length in sample.lengths()) + further_inputs + len(sample.gaps())


def _share(model: Model) -> fmpq:
    sample = sample_of(model)
    gone = sum((gap.last - gap.first + 1) * (1 if gap.series else model.dimension) for gap in sample.gaps())
    return fmpq(100 * gone // (model.dimension * (sample.rows or 1)), 100)
