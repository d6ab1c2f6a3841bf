"""The refusal of a model that has symbols, by the tasks that need numbers."""

from __future__ import annotations

from afim.analysis.identifiability.explanations import misspelling_hints
from afim.errors import InputError
from afim.model.formatting import join_names
from afim.model.model import Model, form_of


def require_values(model: Model, task: str) -> None:
    """The `task` is the subject of the message. A symbol may be a parameter's name, misspelt."""
    if not (symbols := model.symbols):
        return
    hints = misspelling_hints(form_of(model))
    advice = f". {hints[0]}" if hints else "; give each a value, with --set NAME=VALUE or model.substitute"
    verb = "has" if len(symbols) == 1 else "have"
    raise InputError(f"{task} needs a value for every symbol, and {join_names(symbols)} {verb} none{advice}")
