"""Models whose answers are known, put to one engine by each of its methods."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from afim.codegen.names import symbol_values
from afim.engines.runs import Run
from afim.engines.session import Session
from afim.engines.transcript import read_entry
from afim.model.model import Model, form_of
from afim.validation.benchmarks.cells import INTEGRATOR_DEADLINE
from afim.validation.comparison.judging import judged

PASSED = ("agree", "close")
_DEADLINE = 60.0


class Case(NamedTuple):
    """`answer` has `;` between its rows. It is written out, so that `native` is put to the test too."""

    name: str
    keys: dict[str, Any]
    answer: str
    quantity: str = "information"


def _signal(pole: str, variance: str, **parameters: object) -> dict[str, Any]:
    """An autoregression that is seen through noise of variance h."""
    equations = ["y[t] = x[t] + e[t]", f"x[t] = {pole}*x[t-1] + u[t]"]
    keys = {"equations": equations, "noise": {"e": "h", "u": variance}, "parameters": parameters}
    return {"kind": "equations", "observed": "y", **keys}


CASES = (
    Case("ARMA(1,1)", {"ar": ["1/2"], "ma": ["1/3"]}, "4/3 6/7; 6/7 9/8"),
    Case("complex poles", {"ar": ["1/2", "-1/4"]}, "80/63 32/63; 32/63 80/63"),
    Case("double pole", {"ar": [1, "-1/4"]}, "80/27 64/27; 64/27 80/27"),
    Case("cubic", {"ar": [0, 0, "1/4"]}, "16/15 0 0; 0 16/15 0; 0 0 16/15"),
    Case(
        "two series",
        {"ar": [[["1/2", 0], ["1/2", "-1/2"]]]},
        "4/3 0 4/15 0; 0 4/3 0 4/15; 4/15 0 8/5 0; 0 4/15 0 8/5",
    ),
    Case("input", {"ar": ["1/2"], "exog": {"coefficients": [2]}}, "20/3 0; 0 1"),
    Case("long fraction", {"ar": [f"1/{10**30}"]}, f"{10**60}/{10**60 - 1}"),
    Case("continuous time", {"kind": "carma", "ar": [3, 2]}, "1/6 0; 0 1/12"),
    Case("symbol", {"ar": ["a"]}, "1/(1-symA^2)"),
    Case("spectrum", {"ma": ["1/2"]}, "5/4 1/4 1/4", "spectrum"),
    Case(
        "estimated variance",
        {"ar": ["a"], "covariance": "v", "parameters": {"a": "1/2", "v": 2}},
        "4/3 0; 0 1/8",
    ),
    Case("hidden level", _signal("1", "q", h=2, q=1), "6 2; 2 1", "identification"),
    Case("hidden pole", _signal("a", "1", a="1/2", h=2), "5888/243 16/9; 16/9 1", "identification"),
)


def examine(session: Session, method: str, timeout: float | None, step: Callable[[], None]) -> dict[str, Any]:
    """A method's record, as in `afim backends --test --json`.

    It stops at a time-out, and an integrator that is known to be wrong stops at its first failure.
    """
    doubted = session._backend.methods[method].caution is not None
    cases: list[dict[str, Any]] = []
    for name, run in _runs(session, method, timeout or (INTEGRATOR_DEADLINE if doubted else _DEADLINE)):
        cases.append({"case": name, "status": run.status, "seconds": run.seconds, "reason": run.reason})
        step()
        if run.status in ("timeout", "unavailable") or (doubted and run.status in ("differ", "error")):
            break
    statuses = {case["status"] for case in cases}
    works = statuses <= {*PASSED, "unsupported"} and statuses != {"unsupported"}
    outcome = "passed" if works else "known wrong" if doubted else "failed"
    return {"method": method, "outcome": outcome, "cases": cases}


def _runs(session: Session, method: str, timeout: float) -> Iterator[tuple[str, Run]]:
    for case in CASES:
        if case.quantity in session._backend.quantities and not session._stopped.is_set():
            model = Model(case.keys)
            symbols = symbol_values(form_of(model))
            right = [[read_entry(text, symbols) for text in row.split()] for row in case.answer.split(";")]
            run = session._run(model, method, case.quantity, timeout)
            yield (
                case.name,
                judged(run, Run("the known", "answer", "agree", _entries=right), model, case.quantity),
            )
