"""Variables that no noise reaches, and observed series that add nothing to the others."""

from __future__ import annotations

from collections.abc import Sequence

from afim.algebra import formulas
from afim.model.draft import FormulaMatrix
from afim.model.form import Form
from afim.model.formatting import join_names
from afim.model.model import Model, form_of
from afim.model.roots import maximum_matching


def _used_columns(lags: Sequence[FormulaMatrix], row: int) -> list[int]:
    return sorted({column for grid in lags for column, entry in enumerate(grid[row]) if entry != 0})


def noiseless_variable_sentences(form: Form) -> list[str]:
    """A sentence on the variables of a system of equations that are driven by nothing, if there are any."""
    if not form.variables:
        return []
    supports = [_used_columns(form.ar[0].formulas, row) for row in range(len(form.variables))]
    equation_of = maximum_matching(supports)
    forced = {term.equation for term in form.forcing.terms}
    silent = {
        v
        for v, row in equation_of.items()
        if row not in forced and not _used_columns(form.ma[0].formulas, row)
    }
    while driven := {
        variable for variable in silent if not silent.issuperset(supports[equation_of[variable]])
    }:
        silent -= driven
    if not (names := [form.variables[variable] for variable in sorted(silent)]):
        return []
    verbs = "has no noise, and so is" if len(names) == 1 else "have no noise, and so are"
    return [
        f"{join_names(names)} {verbs} 0, apart from an unknown start. A series that is given belongs in "
        f"[inputs], as in {names[0]} = {{ sine = 7 }}."
    ]


def without_redundant_series(model: Model) -> tuple[Model, list[str]]:
    """The model without the observed series that are known functions of the others, and a note on those.

    Such a series has an equation with no noise, no parameter and no hidden variable, as a known feedback law
    has. It makes the spectral density singular, and holds no information. With gaps it may hold some.
    """
    form = form_of(model)
    sample = form.sample
    if form.dimension <= len(form.covariance) or "equations" not in model.to_dict():
        return model, []
    if sample.missing or sample.pattern or form.mean.terms or sample.measurement_error or sample.columns:
        return model, []
    if any(group.pattern for group in sample.groups):
        return model, []
    lags, kept, dropped = form.ar[0].formulas, list(form.observed), []
    for row in range(len(form.variables)):
        terms = [term for term in form.forcing.terms if term.equation == row]
        entries = [entry for grid in lags for entry in grid[row]] + [term.coefficient for term in terms]
        is_known = not any(name in form.parameters for entry in entries for name in formulas.names(entry))
        is_random = _used_columns(form.ma[0].formulas, row) or any(term.effect is not None for term in terms)
        # A series that stands only at time t is determined without a presample of its own.
        solved = [
            column for column in _used_columns(lags[:1], row) if column not in _used_columns(lags[1:], row)
        ]
        if is_known and not is_random and solved and set(_used_columns(lags, row)) <= set(kept) and kept[1:]:
            kept.remove(solved[-1])
            dropped.append(form.variables[solved[-1]])
    if not dropped:
        return model, []
    observed = [form.variables[row] for row in kept]
    verbs = "is a known function" if len(dropped) == 1 else "are known functions"
    note = (
        f"{join_names(dropped)} {verbs} of {join_names(observed)}, so no information is lost if the "
        f"figures are computed from {join_names(observed)} alone."
    )
    return model.replace(observed=observed), [note]
