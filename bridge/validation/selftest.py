"""The self-test of `afim backends --test`: small models with known answers, run by each method."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

from afim.codegen.names import symbol_values
from afim.engines.runs import Run
from afim.engines.session import Session
from afim.engines.transcript import read_entry
from afim.model.model import Model, form_of
from afim.validation.benchmarks.cells import deadline
from afim.validation.comparison.reference import compare_with_reference

PASSED = ("agree", "close")


class KnownAnswer(NamedTuple):
    """A model and its answer, with `;` between rows. The answer is a literal, so `native` is tested too."""

    name: str
    keys: dict[str, Any]
    answer: str
    quantity: str = "information"


def _ar1_plus_noise(pole: str, variance: str, **parameters: object) -> dict[str, Any]:
    """The keys of an AR(1) model that is observed with measurement noise of variance h."""
    equations = ["y[t] = x[t] + e[t]", f"x[t] = {pole}*x[t-1] + u[t]"]
    keys = {"equations": equations, "noise": {"e": "h", "u": variance}, "parameters": parameters}
    return {"kind": "equations", "observed": "y", **keys}


CASES = (
    KnownAnswer("ARMA(1,1)", {"ar": ["1/2"], "ma": ["1/3"]}, "4/3 6/7; 6/7 9/8"),
    KnownAnswer("complex poles", {"ar": ["1/2", "-1/4"]}, "80/63 32/63; 32/63 80/63"),
    KnownAnswer("double pole", {"ar": [1, "-1/4"]}, "80/27 64/27; 64/27 80/27"),
    KnownAnswer("cubic", {"ar": [0, 0, "1/4"]}, "16/15 0 0; 0 16/15 0; 0 0 16/15"),
    KnownAnswer(
        "two series",
        {"ar": [[["1/2", 0], ["1/2", "-1/2"]]]},
        "4/3 0 4/15 0; 0 4/3 0 4/15; 4/15 0 8/5 0; 0 4/15 0 8/5",
    ),
    KnownAnswer("input", {"ar": ["1/2"], "exog": {"coefficients": [2]}}, "20/3 0; 0 1"),
    KnownAnswer("long fraction", {"ar": [f"1/{10**30}"]}, f"{10**60}/{10**60 - 1}"),
    KnownAnswer("continuous time", {"kind": "carma", "ar": [3, 2]}, "1/6 0; 0 1/12"),
    KnownAnswer("symbol", {"ar": ["a"]}, "1/(1-symA^2)"),
    KnownAnswer("spectrum", {"ma": ["1/2"]}, "5/4 1/4 1/4", "spectrum"),
    KnownAnswer(
        "estimated variance",
        {"ar": ["a"], "covariance": "v", "parameters": {"a": "1/2", "v": 2}},
        "4/3 0; 0 1/8",
    ),
    KnownAnswer("hidden level", _ar1_plus_noise("1", "q", h=2, q=1), "6 2; 2 1", "identification"),
    KnownAnswer(
        "hidden pole", _ar1_plus_noise("a", "1", a="1/2", h=2), "5888/243 16/9; 16/9 1", "identification"
    ),
)


def run_cases(
    session: Session, method: str, timeout: float | None, step: Callable[[], None]
) -> dict[str, Any]:
    """Run the cases by one method, and return its record as in `afim backends --test --json`.

    It stops at a time-out, and an integrator that is known to be wrong stops at its first failure.
    """
    known_wrong = session._backend.methods[method].caution is not None
    cases: list[dict[str, Any]] = []
    timeout = timeout or deadline(session, method)
    for case in CASES:
        if case.quantity not in session._backend.quantities or session._stopped.is_set():
            continue
        model = Model(case.keys)
        symbols = symbol_values(form_of(model))
        answer = [[read_entry(text, symbols) for text in row.split()] for row in case.answer.split(";")]
        expected = Run("the known", "answer", "agree", _entries=answer)
        run = session._run(model, method, case.quantity, timeout)
        run = compare_with_reference(run, expected, model, case.quantity)
        cases.append({"case": case.name, "status": run.status, "seconds": run.seconds, "reason": run.reason})
        step()
        if run.status in ("timeout", "unavailable") or (known_wrong and run.status in ("differ", "error")):
            break
    statuses = {case["status"] for case in cases}
    works = statuses <= {*PASSED, "unsupported"} and statuses != {"unsupported"}
    failure = "known wrong" if known_wrong else "failed"
    return {"method": method, "outcome": "passed" if works else failure, "cases": cases}
