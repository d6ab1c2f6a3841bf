"""`afim.check`. It stands above the engines, which only the global verdict imports."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Unpack

from afim.analysis.checking import Check
from afim.analysis.densities import read_density
from afim.analysis.finite import answer
from afim.analysis.finite.figures import critical
from afim.errors import InputError, UnsupportedError
from afim.model.model import Fitted, Model
from afim.model.studies import StudyOptions, with_study

if TYPE_CHECKING:
    from afim.analysis.global_identification.outcome import Outcome


def check(
    model: Model | Fitted,
    n: int | None = None,
    *,
    rows: int | None = None,
    level: float | str = 0.95,
    power: float | str = 0.8,
    density: str | None = None,
    simulate: int | None = None,
    seed: int | None = None,
    globally: bool = False,
    timeout: float | None = None,
    backend: str | None = None,
    progress: Callable[[int, int | None, str], None] | None = None,
    **study: Unpack[StudyOptions],
) -> Check:
    """Decide exactly whether the model's parameters are locally identifiable, and say how precise they will
    be.

    With `n` observations, or units of time for a continuous-time model, the result gives asymptotic standard
    errors, and in `finite` those of a sample of that very length. `rows` gives the length as observed, before
    differences and with gaps. A model with a `[sample]`, as a fitted one has, brings its own.

    Tests have size 1 − `level`, and an effect counts as detectable at `power`. `simulate` checks the figures
    by fitting so many studies, drawn from `seed`, and calls `progress` with (done, total, detail).
    `density` (`laplace`, `logistic`, `t:5`) adds the errors of a likelihood that knows the noise to be such.

    `globally` also seeks every other admissible point that gives the same process, for at most `timeout`
    seconds, 120 by default, and puts the verdict in `globally`. Its `backend` is `singular` if that is
    found, and otherwise `native`. It calls `progress`, from another thread, with the seconds gone.

    `study` adds to the model's own: `missing`, `difference`, `seasonal_difference`, `period`, `times`,
    `spacing` and `measurement_error` as in `[sample]`; the size of a `mean` or a `trend`; and a `step`,
    `pulse` or `ramp` as `(position, size)`, where a position is a row or a share such as `"50%"`.
    """
    if not globally and (timeout is not None or backend is not None):
        raise InputError("--timeout and --backend concern only the search of --global")
    confidence, wanted = answer.read_probability(level, "level"), answer.read_probability(power, "power")
    model = with_study(model, study, open_ended=n is not None or rows is not None)
    result = Check(model, n, rows, confidence, wanted, read_density(density, model))
    if globally:
        result._outcome = _globally(result, timeout, backend, progress)
    if result.identifiable or simulate is None:
        cuts = (critical(confidence),) * 2
        result.simulation = answer.simulation_keys(
            result._setting, result._setting.rows, simulate, seed, cuts, progress
        )
    return result


def _globally(
    result: Check,
    timeout: float | None,
    backend: str | None,
    progress: Callable[[int, int | None, str], None] | None,
) -> Outcome:
    from afim.analysis.global_identification.deciding import at_once
    from afim.analysis.global_identification.outcome import Outcome
    from afim.engines.searching import search, solver_name
    from afim.engines.session import seconds_allowed

    allowed, solver = seconds_allowed(timeout), solver_name(backend)
    try:
        return at_once(result.model, result._vectors) or search(result.model, solver, allowed, progress)
    except UnsupportedError as error:
        return Outcome("undecided", f"{error}.")
