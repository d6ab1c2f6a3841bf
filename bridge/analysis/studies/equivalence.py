"""Global identification from a study, whose gaps can make points equivalent that the process tells apart.

The search for equivalent processes assumes a complete record and no forcing. Its result is the study's if the
design reveals every autocovariance. Otherwise only particular points are tested: those that it found, and the
changes of sign, which are the aliases that a gap in every second row creates.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import combinations, islice

import numpy as np

from afim.algebra import formulas
from afim.algebra.formulas import Formula
from afim.algebra.scalars import substitute
from afim.analysis.global_identification import relations
from afim.analysis.global_identification.equations import require_numbers
from afim.analysis.global_identification.result import EquivalentPoint, GlobalIdentification
from afim.analysis.global_identification.values import violated_assumptions
from afim.analysis.studies.contrasts import ContrastSampler
from afim.analysis.studies.identification import StudyIdentification
from afim.analysis.studies.modular_transfer import ModularTransfer
from afim.analysis.studies.null_space import sufficient_rows
from afim.errors import InputError, UnsupportedError
from afim.inference.missing import missing_mask
from afim.model.estimates import keys_at
from afim.model.form import Form
from afim.model.model import Model, form_of
from afim.model.perturbation import with_parameter_values

_MOST_SIGN_CHANGES = 1024
_BUDGET = 2_000_000  # rows analysed
_NOT_SEARCHED = "The search does not take the design of the study into account"


def study_verdict(
    model: Model, rows: int | None, of_process: Callable[[Model], GlobalIdentification]
) -> GlobalIdentification:
    """The verdict for a discrete-time model under its design. `of_process` gives a complete record's."""
    form = form_of(model)
    require_numbers(form)
    study = StudyIdentification(model, rows)
    if form.is_study and not study.identifiable:
        if study.first_order:
            return GlobalIdentification("undecided", "the study's information is singular at these values.")
        return GlobalIdentification(
            "infinite", "They include a curve through the model's own values.", of_study=True
        )
    if form.forcing.terms and _has_affine_moments(form):
        note = "The mean and the covariance of the data are linear in the parameters."
        return GlobalIdentification("unique", shared=form.parameters, notes=(note,), of_study=True)

    reveals_process, linear = _reveals_autocovariances(study), _linear_in_mean(form)
    process = None
    if not form.forcing.terms:
        process = of_process(model)
        if reveals_process or process.verdict == "infinite":
            return process
    elif reveals_process and linear is not None:
        # A unique covariance leaves only a mean that is linear in its own parameters.
        process = of_process(model.replace(fixed=[*model.fixed, *linear]))
        if process.verdict == "unique":
            return process._replace(shared=form.parameters, of_study=True)

    known = process.equivalents if process and not form.forcing.terms else ()
    points = (*known, *(p for p in _sign_changes(study) if all(p.values != other.values for other in known)))
    if points:
        note = f"{_NOT_SEARCHED}. Only changes of sign were tested under it, so there may be further points."
        return GlobalIdentification("finite", "", points, notes=(note,), of_study=True)
    reason = f"{_NOT_SEARCHED}, and no change of signs gives the same data."
    if process and not form.is_study:  # the verdict on a model with listed gaps stays that of the model
        return process._replace(notes=(*process.notes, reason))
    complete = (
        " A complete record would identify the model globally."
        if process and process.verdict == "unique"
        else ""
    )
    return GlobalIdentification("undecided", reason[0].lower() + reason[1:] + complete, of_study=True)


def _lag_coefficients(form: Form) -> Iterator[Formula]:
    grids = (grid for factor in (*form.ar, *form.ma) for grid in factor.formulas)
    return (entry for grid in grids for row in grid for entry in row)


def _has_affine_moments(form: Form) -> bool:
    """Whether parameters occur only as linear terms of the mean and of the two covariance matrices."""
    names, forcing = set(form.parameters), form.forcing
    loadings = [*_lag_coefficients(form), *(t.coefficient for t in forcing.terms if t.effect is not None)]
    entries = [entry for row in form.covariance_formulas for entry in row]
    entries += [formula for *_, formula in forcing.formulas()]
    return not any(formulas.degree(f, names) for f in loadings) and all(
        formulas.degree(f, names) <= 1 for f in entries
    )


def _linear_in_mean(form: Form) -> list[str] | None:
    """The parameters that occur only in the mean, if it is linear in them and there are no unit effects."""
    entries = [*_lag_coefficients(form), *(entry for row in form.covariance_formulas for entry in row)]
    of_process = {name for entry in entries for name in formulas.names(entry)}
    names = [name for name in form.parameters if name not in of_process]
    is_linear = all(formulas.degree(term.coefficient, set(names)) <= 1 for term in form.forcing.terms)
    return names if is_linear and not form.forcing.effects and len(names) < len(form.parameters) else None


def _reveals_autocovariances(study: StudyIdentification) -> bool:
    """Whether the data show enough consecutive autocovariances to determine all the others.

    Two models' autocovariances differ by a sequence that satisfies a recurrence of bounded order. A
    stationary model needs each lag to be seen somewhere, and any other a stretch of complete rows.
    """
    form, transfer = study.form, study.transfer
    lags = sum(f.period * (len(f.values) + f.first_lag - 1) * len(f.values[0]) for f in (*form.ar, *form.ma))
    needed = 2 * lags + transfer.diffuse.degree() + 1
    seen = np.zeros((needed, form.dimension, form.dimension), bool)
    for group in study.groups:
        rows = min(group.rows or 0, sufficient_rows(transfer, group) + needed, _BUDGET // needed)
        observed = np.isfinite(missing_mask(group, rows, form.dimension))
        incomplete = np.flatnonzero(~np.pad(observed.all(axis=1), 1))
        if np.diff(incomplete).max() > needed:
            return True
        for lag in range(min(needed, rows) if not transfer.diffuse.degree() else 0):
            seen[lag] |= observed[lag:].T @ observed[: rows - lag]
    return bool(seen.all())


def _sign_changes(study: StudyIdentification) -> Iterator[EquivalentPoint]:
    """The admissible points, with some signs changed, at which random contrasts have the same two moments."""
    form, transfer = study.form, study.transfer
    values = {name: substitute(value, {}) for name, value in zip(form.parameters, form.values, strict=True)}
    groups = study.groups
    lengths = [min(group.rows or 0, 2 * sufficient_rows(transfer, group)) for group in groups]
    samplers = [ContrastSampler(transfer, group, rows) for group, rows in zip(groups, lengths, strict=True)]
    contrasts = [sampler.contrast() for sampler in samplers]
    moments = [sampler.moments(contrast) for sampler, contrast in zip(samplers, contrasts, strict=True)]
    variances = {
        row[k]
        for grid in (form.covariance_formulas, form.forcing.covariance_formulas)
        for k, row in enumerate(grid)
    }
    signed = [name for name, value in values.items() if value and name not in variances]
    subsets = (subset for size in range(1, len(signed) + 1) for subset in combinations(signed, size))
    for subset in islice(subsets, min(_MOST_SIGN_CHANGES, max(_BUDGET // sum(lengths), 3))):
        point = values | {name: -values[name] for name in subset}
        with suppress(ZeroDivisionError, InputError, UnsupportedError):
            changed = with_parameter_values(form, dict(enumerate(point.values())))
            other = ModularTransfer(changed, transfer.residues.prime)
            cases = zip(groups, lengths, contrasts, moments, strict=True)
            if any(ContrastSampler(other, group, rows).moments(a) != both for group, rows, a, both in cases):
                continue
            if not violated_assumptions(study.model.replace(**keys_at(study.model, point))):
                relation = relations.signed_permutation_text(values, point)
                yield EquivalentPoint(
                    {name: str(v) for name, v in point.items()}, list(point), relation, None
                )
