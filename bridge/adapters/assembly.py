"""Construction of a `Model`, with its standard errors, from an extracted fit and its estimation sample."""

from __future__ import annotations

import contextlib
from statistics import median
from typing import Any

import numpy as np

from afim.adapters.effects import ExogenousEffects
from afim.adapters.estimation_sample import EstimationSample
from afim.adapters.extracted_fit import ExtractedFit
from afim.adapters.likelihood import conditional_covariance, filter_columns, likelihood_notes
from afim.analysis.identifiability.local import LocalIdentification
from afim.errors import ModelError, UnsupportedError
from afim.estimation.covariance import attach_covariance
from afim.estimation.saving import gap_keys
from afim.inference.covariance import covariance_from_matrix, invert_information
from afim.model.model import Model, form_of, sample_of
from afim.model.record import ParameterCovariance
from afim.model.sample_tables import write_sample
from afim.model.schema import covariance_as_parameters
from afim.model.studies import with_sample
from afim.statespace.arrays import Array

_ADVICE = "from_statsmodels(results, n=…) gives the true one"


def assemble(fit: ExtractedFit, estimation: EstimationSample) -> tuple[Model, list[str]]:
    """The model, and notes on what was inferred or assumed."""
    try:
        effects = ExogenousEffects(fit, estimation.rows)
        model = Model(_model_keys(fit, estimation, effects))
    except np.linalg.LinAlgError as error:
        raise ModelError("the fitted model cannot be converted: it is not stationary", "ar") from error
    except ModelError as error:
        # Drop the hint about sign conventions, which applies only to coefficients typed by the user.
        cause = str(error).partition(". The coefficients were read")[0]
        raise ModelError(f"the fitted model cannot be converted: {cause}", error.key) from error
    indices = fit.indices | effects.indices
    notes, covariance = [*fit.notes, *effects.notes], None
    if estimation.covariance is not None:
        covariance = _statsmodels_covariance(model, fit, effects, estimation.covariance)
    elif set(fit.fixed_indices) - set(indices.values()):
        notes.append(
            "Only the model's parameters can be `fixed`. The standard errors allow for estimating the other "
            "values that were fixed in statsmodels, and so may be too large."
        )
    elif fit.terms and len(effects.used) > len(effects.terms.weights if effects.terms else ()):
        notes.append(
            "In levels the trend has more coefficients than statsmodels estimated. The standard errors take "
            "them all as free, and so may be too large."
        )
    if estimation.rows is not None:
        notes += likelihood_notes(model, fit, estimation.rows) + _frequency_notes(model, fit, estimation.rows)
        left_out = fit.observations(estimation.rows) - fit.observations(estimation.rows, fit.burn)
        if covariance is None and left_out > 0:
            model = with_sample(model, sample_of(model)._replace(n=max((model.n or 0) - left_out, 1)))
            with contextlib.suppress(UnsupportedError, np.linalg.LinAlgError):  # the errors then say why not
                covariance = conditional_covariance(model, estimation.rows, fit.burn)
            notes.append(
                f"statsmodels left the first {fit.burn:,} rows out of the likelihood "
                "(enforce_stationarity=False or loglikelihood_burn). n and the standard errors allow for "
                "that; a fit of all rows is more precise."
            )
    else:
        model, note = _with_sample_size(model, estimation, covariance)
        notes.append(note)
        if model.n is None and covariance is None:
            return model, notes
    model, _, error_notes = attach_covariance(model, covariance)
    return model, notes + error_notes


def _frequency_notes(model: Model, fit: ExtractedFit, rows: int) -> list[str]:
    """The frequency of a cycle without noise is fixed in the model, so a note gives its standard error."""
    if fit.frequency_effect is None:
        return []
    name, derivative = fit.frequency_effect
    note = f"A cycle without noise is a sinusoid of unknown amplitude, so {name} is `fixed` in the model."
    if len(derivative) < rows or fit.endog is None:
        return [note]
    whitened = filter_columns(model, derivative[:rows, None] + 0 * fit.endog[:rows])[0][:, 0]
    root = invert_information(whitened[np.isfinite(whitened[:, 0])]).root
    return [f"{note} At the fitted amplitude, its standard error is {np.linalg.norm(root[0]):.2g}."]


def _model_keys(fit: ExtractedFit, estimation: EstimationSample, effects: ExogenousEffects) -> dict[str, Any]:
    keys, indices = fit.keys | effects.keys, fit.indices | effects.indices
    if not indices:
        keys |= covariance_as_parameters(np.atleast_2d(keys["covariance"]).tolist())
    fixed_names = [name for name, index in indices.items() if index in fit.fixed_indices]
    sample = write_sample(fit.sample)["sample"] | effects.sample
    sample |= {"rows": estimation.rows, "n": estimation.n}
    if estimation.rows and fit.endog is not None:
        sample["missing"] = gap_keys(fit.endog[: estimation.rows])
    return keys | {
        "fixed": [*keys.get("fixed", ()), *fixed_names],
        "sample": sample,
        "regressors": effects.regressors,
    }


def _statsmodels_covariance(
    model: Model, fit: ExtractedFit, effects: ExogenousEffects, matrix: Array
) -> ParameterCovariance:
    """statsmodels' covariance, transformed to the regression in levels by the delta method."""
    estimates, indices = fit.estimates, fit.indices | effects.indices
    matrix = np.pad(np.nan_to_num(matrix), (0, len(estimates) - len(matrix)))
    names, regression = [name for name in model.parameters if name in indices], form_of(model).mean.values
    jacobian = np.zeros((len(names) + len(regression), len(estimates)))
    for row, name in enumerate(names):
        jacobian[row, indices[name]] = -1 if float(model.values[name]) * estimates[indices[name]] < 0 else 1
    deviations = np.sqrt(np.diag(matrix).clip(0))
    for index in np.flatnonzero(deviations) if regression else ():
        step = 1e-5 * deviations[index] * (np.arange(len(estimates)) == index)
        change = effects.coefficients(estimates + step) - effects.coefficients(estimates - step)
        jacobian[len(names) :, index] = change.ravel() / (2 * step[index])
    return covariance_from_matrix([*names, *regression], jacobian @ matrix @ jacobian.T, "statsmodels")


def _with_sample_size(
    model: Model, estimation: EstimationSample, covariance: ParameterCovariance | None
) -> tuple[Model, str]:
    """For results without their estimation sample: the model with the best available n, and a note."""
    n, inferred_from, sample = estimation.n, estimation.inferred_from, sample_of(model)
    implied = _implied_sample_size(model, covariance) if covariance and (n is None or inferred_from) else None
    # After a second `extend` the inferred n is wrong, and the standard errors then contradict it.
    if implied and (n is None or not 0.4 < implied / n < 2.5):
        n, inferred_from = implied, "roughly, from the size of those standard errors"
    sample = sample._replace(n=n)
    note = "These results do not hold the sample from which the model was estimated."
    if covariance:
        note += " The standard errors are statsmodels' own for that sample."
    elif n:
        sample = sample._replace(rows=n + sum(sample.differences()))
        note += " The standard errors are those of a sample without missing values"
        note += ", with inputs like those of the new rows." if "exog" in model.to_dict() else "."
    if n is None:
        note += f" They do not determine its n; {_ADVICE}."
    elif inferred_from:
        note += f" Its n = {n:,} is inferred {inferred_from}; {_ADVICE}."
    return with_sample(model, sample), note


def _implied_sample_size(model: Model, covariance: ParameterCovariance) -> int | None:
    """The n at which the asymptotic standard errors match `covariance`, by the median over the parameters.

    Coefficients of inputs are left out, since their standard errors depend on the inputs' unknown values.
    """
    pairs = zip(model.parameters, LocalIdentification(model, 1).standard_errors or (), strict=False)
    ratios = [
        (float(unit) / error) ** 2
        for name, unit in pairs
        if unit and (error := covariance.standard_errors.get(name)) and not name.startswith("exog.")
    ]
    return max(int(float(f"{median(ratios):.2g}")), 1) if ratios else None
