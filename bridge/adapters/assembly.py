"""From a reading to a model, with the errors of the sample that it was estimated from."""

from __future__ import annotations

from statistics import median
from typing import Any

import numpy as np

from afim.adapters.effects import Effects
from afim.adapters.origin import Origin
from afim.adapters.reading import Reading
from afim.analysis.finite.figures import Figures
from afim.analysis.identifiability.findings import Findings
from afim.errors import InputError, ModelError
from afim.estimation.errors import with_errors
from afim.estimation.saving import gap_keys
from afim.model.model import Model, sample_of
from afim.model.sample import write_sample
from afim.model.schema import as_parameters
from afim.model.studies import with_sample
from afim.statespace.arrays import Array

_ADVICE = "from_statsmodels(results, n=…) gives the true one"


def assemble(reading: Reading, origin: Origin) -> tuple[Model, list[str]]:
    """The model, and sentences on what was inferred or assumed."""
    try:
        effects = Effects(reading, origin.rows)
        model = Model(_keys(reading, origin, effects))
    except np.linalg.LinAlgError as error:
        raise ModelError("the fitted model cannot be taken over: it is not stationary", "ar") from error
    except ModelError as error:
        # The hint at other conventions is for coefficients that were typed.
        cause = str(error).partition(". The coefficients were read")[0]
        raise ModelError(f"the fitted model cannot be taken over: {cause}", error.key) from error
    places = reading.places | effects.places
    notes, figures = [*reading.notes, *effects.notes], None
    if origin.covariance is not None:
        figures = _own_errors(model, reading, effects, origin.covariance)
    elif set(reading.held) - set(places.values()):
        notes.append(
            "Only the model's parameters can be `fixed`. The standard errors allow for estimating the rest "
            "of what statsmodels held, and so may be too large."
        )
    elif reading.terms and len(effects.used) > len(effects.terms.weights if effects.terms else ()):
        notes.append(
            "In levels the trend has more coefficients than statsmodels estimated. The standard errors take "
            "them all as free, and so may be too large."
        )
    if origin.rows is None:
        model, note = _with_length(model, origin, figures)
        notes.append(note)
        if model.n is None and figures is None:
            return model, notes
    model, more = with_errors(model, figures)
    return model, notes + more


def _keys(reading: Reading, origin: Origin, effects: Effects) -> dict[str, Any]:
    keys = reading.keys | effects.keys
    if not (reading.places or effects.places):
        if not effects.regressors or np.size(keys["covariance"]) > 1:
            raise InputError("these results have no AR or MA coefficient, so there is no model to take over")
        keys |= as_parameters(np.reshape(keys["covariance"], (1, 1)).tolist())
    held = [name for name, place in (reading.places | effects.places).items() if place in reading.held]
    sample = write_sample(reading.sample)["sample"] | effects.sample | {"rows": origin.rows, "n": origin.n}
    if origin.rows and reading.endog is not None:
        sample["missing"] = gap_keys(reading.endog[: origin.rows])
    return keys | {
        "fixed": [*keys.get("fixed", ()), *held],
        "sample": sample,
        "regressors": effects.regressors,
    }


def _own_errors(model: Model, reading: Reading, effects: Effects, covariance: Array) -> Figures:
    """statsmodels' errors, carried to the regression in levels by the delta method."""
    estimates = reading.estimates
    covariance = np.pad(np.nan_to_num(covariance), (0, len(estimates) - len(covariance)))
    spread, places = np.sqrt(np.diag(covariance).clip(0)), reading.places | effects.places
    errors = {name: float(spread[places[name]]) for name in model.parameters if name in places}
    if names := list(sample_of(model).regression()):
        slopes = np.zeros((len(spread), len(names)))
        for place in np.flatnonzero(spread):
            step = 1e-5 * spread[place] * (np.arange(len(estimates)) == place)
            change = effects.coefficients(estimates + step) - effects.coefficients(estimates - step)
            slopes[place] = change.ravel() / (2 * step[place])
        variances = np.sum(slopes * (covariance @ slopes), axis=0)
        errors |= zip(names, np.sqrt(variances.clip(0)).tolist(), strict=True)
    return Figures(errors, "statsmodels")


def _with_length(model: Model, origin: Origin, figures: Figures | None) -> tuple[Model, str]:
    """For results that do not hold their sample: the model with the best n, and a sentence on it."""
    n, clue, sample = origin.n, origin.clue, sample_of(model)
    implied = _implied_length(model, figures) if figures and (n is None or clue) else None
    # The clue misleads after a second extension, and the errors then contradict it.
    if implied and (n is None or not 0.4 < implied / n < 2.5):
        n, clue = implied, "roughly, from the size of those errors"
    sample = sample._replace(n=n)
    note = "These results do not hold the sample that the estimates rest on."
    if figures:
        note += " The standard errors are statsmodels' own for that sample."
    elif n:
        sample = sample._replace(rows=n + sum(sample.differences()))
        note += " The standard errors are those of an unbroken sample"
        note += ", with inputs like those of the new rows." if "exog" in model.to_dict() else "."
    if n is None:
        note += f" Nothing in them tells its n; {_ADVICE}."
    elif clue:
        note += f" Its n = {n:,} is inferred {clue}; {_ADVICE}."
    return with_sample(model, sample), note


def _implied_length(model: Model, figures: Figures) -> int | None:
    """The n at which the asymptotic errors are as large as these. The inputs' errors cannot tell it."""
    pairs = zip(model.parameters, Findings(model, 1).standard_errors or (), strict=False)
    ratios = [
        (float(unit) / error) ** 2
        for name, unit in pairs
        if unit and (error := figures.errors.get(name)) and not name.startswith("exog.")
    ]
    return max(int(float(f"{median(ratios):.2g}")), 1) if ratios else None
