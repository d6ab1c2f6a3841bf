"""Single runs in a session, for the tests of backends."""

import pytest

import afim
from afim.analysis.information.native import exact_information
from afim.codegen import scripts
from afim.engines.runs import Run
from afim.model.model import form_of
from afim.validation.comparison.reference import compare_with_reference


def run_script(session, text, timeout):
    """Give the session a script of the test's own, whose result is 1 × 1."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(scripts, "render", lambda *_: text)
        return session._run(afim.arma(0.5), "linear", "information", timeout)


def outcome(session, model, method="linear", *, timeout):
    """A run, held against the native answer."""
    right = Run("native", "linear", "agree", _entries=exact_information(form_of(model)))
    return compare_with_reference(session._run(model, method, "information", timeout), right, model)
