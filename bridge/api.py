"""The two main functions: `afim.check` and `afim.information`.

Engines and the script generator are imported only when they are needed, to keep `afim check` quick to start.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, Unpack

from afim.analysis.checking import Check, analysis_of
from afim.analysis.densities import read_density
from afim.analysis.finite.power import read_probability
from afim.errors import InputError
from afim.model.model import Fitted, Model, form_of, require_model
from afim.model.studies import StudyOptions, with_derived, with_study

if TYPE_CHECKING:
    from afim.analysis.information.result import Information


def check(
    model: Model | Fitted,
    n: int | None = None,
    *,
    rows: int | None = None,
    level: float | str = 0.95,
    power: float | str = 0.8,
    derived: Mapping[str, Any] | None = None,
    density: str | None = None,
    simulate: int | None = None,
    seed: int | None = None,
    globally: bool = False,
    timeout: float | None = None,
    backend: str | None = None,
    progress: Callable[[int, int | None, str], None] | None = None,
    **study: Unpack[StudyOptions],
) -> Check:
    """Decide exactly whether the model's parameters are locally identifiable, and give their standard errors.

    With `n` observations, or units of time for a continuous-time model, the result gives asymptotic standard
    errors, and in `finite` those of a finite sample of that length. `rows` gives the length as observed,
    before differencing and including missing values. A model with a `[sample]`, such as a fitted one,
    supplies its own length.

    Tests have size 1 − `level`, and an effect counts as detectable at `power`. `simulate` checks the results
    by fitting that many simulated samples, drawn from `seed`, and calls `progress` with (done, total,
    detail). `density` (`laplace`, `logistic`, `t:5`) adds the standard errors of maximum likelihood under
    that noise distribution.

    `derived` adds to the model's table `[derived]`: functions of the parameters by name, such as
    `{"gain": "1/(1 - ar.L1)"}`. Each may be identifiable even if the model is not.

    `globally` also searches for every admissible, observationally equivalent point, for at most `timeout`
    seconds, 120 by default, and puts the verdict in `globally`. Its `backend` is `singular` if that is
    installed, and otherwise `native`. It calls `progress`, from another thread, with the seconds elapsed.

    `study` adds to the model's sample design: `missing`, `difference`, `seasonal_difference`, `period`,
    `times`, `spacing` and `measurement_error` as in `[sample]`; the size of a `mean` or a `trend`; and a
    `step`, `pulse` or `ramp` as `(position, size)`, where a position is a row or a percentage such as
    `"50%"`.
    """
    if not globally and (timeout is not None or backend is not None):
        raise InputError("--timeout and --backend concern only the search of --global")
    confidence, target_power = read_probability(level, "level"), read_probability(power, "power")
    model = with_derived(with_study(model, study, open_ended=n is not None or rows is not None), derived)
    result = Check(model, n, rows, confidence, target_power, read_density(density, model))
    analysis = analysis_of(result)
    analysis.derived.require_values()
    if globally:
        from afim.engines.global_search import global_verdict

        analysis.global_identification = global_verdict(analysis, backend, timeout, progress)
    analysis.simulate(simulate, seed, progress)
    return result


def information(
    model: Model | Fitted,
    backend: str = "native",
    method: str = "linear",
    *,
    timeout: float | None = None,
    quantity: str = "information",
    digits: int | None = None,
    n: int | None = None,
    rows: int | None = None,
    **study: Unpack[StudyOptions],
) -> Information:
    """The asymptotic Fisher information per observation, computed by one backend with one method.

    `native` runs in this process, with no deadline, unless a `timeout` in seconds is given. The
    others each run in a separate process; to use one for many models, keep an `afim.Session`.

    A matrix that is not rational is given to `digits` significant digits, 17 by default, all proved
    correct. `quantity="identification"` gives a rational matrix with the same null space instead.

    `quantity="sample"` gives the information of a whole study, about all that it estimates: the noise
    covariance and the regression too. `n`, `rows` and `study` add to the model's design, as in `check`.
    """
    from afim.analysis.information.native import METHODS
    from afim.analysis.native_matrix import compute_matrix, read_digits
    from afim.codegen.quantities import get_matrix_quantity

    model, record = require_model(model), get_matrix_quantity(quantity)
    model = record.with_design(model, {"n": n, "rows": rows, **study})
    request = record.request(read_digits(digits, model))
    if backend == "native" and method in METHODS and timeout is None:
        matrix = compute_matrix(model, record.native_route(form_of(model)), method, request)
    else:
        from afim.engines.single_run import compute_matrix_in_worker

        matrix = compute_matrix_in_worker(model, backend, method, timeout, request)
    return matrix._with_notes(record.caveats(matrix))
