"""`fit`: reads the data, and hands them to the estimator that the options ask for."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from importlib import import_module
from typing import Any

from afim import limits
from afim.algebra.threads import single_blas_thread
from afim.errors import InputError, import_optional, singular_matrices_explained
from afim.estimation import arima, carma, marma, mmm, model_file, penalised
from afim.estimation.estimator import Estimator, FitRequest, choice, counts, flag, items, read_level
from afim.estimation.result import Fit
from afim.files import StrPath
from afim.io.options import read_options_in
from afim.io.reading import Columns, DataSource
from afim.model.derived import read_derived
from afim.model.kinds import ALIASES, KINDS
from afim.model.model import Fitted, Model
from afim.model.sample import Sample

ESTIMATORS: tuple[Estimator, ...] = (
    model_file.ESTIMATOR,
    model_file.BY_ORDER,
    *(package.ESTIMATOR for package in (marma, carma, mmm, penalised, arima)),
)
"""The first estimator that applies is used."""
OPTIONS = {option.name: option for estimator in reversed(ESTIMATORS) for option in estimator.options}


def fit(
    data: Any = None,
    order: Sequence[int] | None = None,
    *,
    model: Model | Fitted | StrPath | None = None,
    kind: str | None = None,
    method: str = "ml",
    seasonal: Sequence[int] | None = None,
    log: bool = False,
    mean: bool | None = None,
    convention: str | None = None,
    columns: Columns | None = None,
    sheet: str | int | None = None,
    decimal: str | None = None,
    dates: str | None = None,
    separator: str | None = None,
    header: int | str | None = None,
    layout: str | None = None,
    rows: str | Sequence[int | None] | None = None,
    since: Any = None,
    until: Any = None,
    missing: Any = None,
    where: Any = None,
    exog: Any = None,
    exog_lags: int | Sequence[int] | None = None,
    xreg: Any = None,
    ar_lags: Sequence[int] | None = None,
    ma_lags: Sequence[int] | None = None,
    robust: bool = False,
    acf: Sequence[Any] | None = None,
    n: int | None = None,
    width: float | str | None = None,
    level: float | str | None = None,
    profile: bool | str | Sequence[str] | None = None,
    rounding: float | str | None = None,
    shape: Sequence[int] | None = None,
    diagonal: bool = False,
    select: str | None = None,
    lags: int | None = None,
    starts: int | None = None,
    unit: Columns | None = None,
    time: str | int | None = None,
    time_scale: float | str | None = None,
    error: Any = None,
    measurement_variance: bool = False,
    penalty: str | None = None,
    strength: float | str | None = None,
    prior: Model | Fitted | StrPath | None = None,
    derived: Mapping[str, Any] | None = None,
    progress: Callable[[int, int | None, str], None] | None = None,
) -> Fit:
    """Estimate a model of `order` (p, d, q) from `data`: a CSV or Excel file, a pandas object or an array.

    Data: `columns` are names or positions from 1, by default every column of numbers but the dates; several
    give a vector model. `sheet` picks a workbook's sheet. `decimal` (`point`, `comma`) and `dates` (`dmy`,
    `mdy`, `ignore`) settle what a file leaves open, as do `separator`, `header` (its line, or `"none"`) and
    `layout` (`down`, `across`, `wrapped`). `rows` is (first, last), from 1; `since` and `until` choose by
    date, and include their ends. `missing` is a code for a missing value, or several. `where`, such as
    `{"country": "FR"}` or `"country=FR"`, keeps the rows with that label.

    ARIMA: `method` is `ml`, `reml` (restricted maximum likelihood) or `cls`, and `seasonal` is (P, D, Q,
    period). `log` takes logarithms first. As in R, a `mean` is estimated unless the series is differenced.
    `convention` signs the estimates. For ARMAX, `exog` names the inputs' columns or holds their data, and
    `exog_lags` is their longest lag, or a list. `xreg` gives, in the same way, the columns of a regression
    with ARMA errors. `ar_lags` and `ma_lags` keep only some lags. `select` (`aic`, `bic`) tries every order
    up to those given. `lags` is the last of the test of the residuals. `robust` asks for sandwich standard
    errors. With `ml`, values may be missing.

    `method="mmm"` proves enclosures of `width`, from data or from `acf` and `n`.
    `rounding` is the step to which those were rounded, or `auto`; it adds enclosures that allow for that.

    `kind="marma"`, which a `shape` (rows, columns) or a 3-d array implies: `diagonal` restricts the noise
    covariance, and `select` and `lags` are as above.

    `kind="carma"` has the order (p, q), and is observed at the column `time`, divided by `time_scale`.
    `error` is a column of known standard deviations, and `measurement_variance` fits one more variance.
    It, or the ARIMA of one series, may have a `penalty` of some `strength`: `roughness`, `slope`, or `kl`
    from a `prior`. Those searches call `progress` with (done, total, detail).

    `model` is any model, or its file, in place of an `order`. It takes `ml` or `reml`. Its free parameters
    are estimated from its own values, with the transformations and the regressors that it lists. The
    inputs of its equations are the columns with their names, or `exog`, or else follow its rules.

    `unit` names the column, or the columns, that label the independent units of a long table, and `time` the
    column of times. Row 1 is the table's earliest time, and an absent row is a gap. The `residuals` then have
    a first axis for the units.

    `starts` is the number of starting points of any search. The result says whether it `converged`, and lists
    the distinct `maxima`.

    `level` is that of the `confidence_intervals`, by default 0.95. `profile` names the parameters whose
    profile likelihood is wanted, or is True for all. The result has their `profiles`, which `plot` draws.

    `derived` adds functions of the parameters to the fitted model, as in `afim.check`.

    An option that the chosen estimator does not take is refused.
    """
    keywords = locals()
    defaults = fit.__kwdefaults__ or {}
    given = {
        name: keywords[name]
        for name in OPTIONS
        if not any(keywords[name] is no for no in (None, defaults[name]))
    }
    method = choice(
        method, "method", tuple({name: 0 for one in reversed(ESTIMATORS) for name in one.methods})
    )
    estimator = _estimator(kind, method, given, data)
    p, d, q = _order(order, estimator)
    options = {name: OPTIONS[name].read(value) for name, value in given.items()}
    read_derived({} if derived is None else derived, ())  # a syntax error is refused before the search

    confidence = read_level("0.95" if level is None else level)

    source = None
    if data is not None:
        source = DataSource(data, wanted=columns, **read_options_in(keywords))
    elif acf is not None:
        for name in ("columns", *read_options_in(keywords)):
            if keywords[name] is not None:
                raise InputError(f"{flag(name)} applies to data, and there are none beside --acf")
    request = FitRequest(
        source, columns, p, q, Sample(log=bool(log), difference=d), method, progress, confidence
    )
    for package in estimator.packages:
        import_optional(package, "fit")
    module, _, name = estimator.function.partition(":")
    function: Callable[..., Fit] = getattr(import_module(module), name)
    import_module("scipy.optimize")  # SciPy has a BLAS of its own, which can be limited only once loaded
    # The matrices are small, and NumPy's and SciPy's pools of threads would only compete for the cores.
    with single_blas_thread(), singular_matrices_explained():
        result = function(request, **options)
    result._add_derived(derived)
    result._request_intervals(float(confidence), profile)
    return result


def _estimator(kind: str | None, method: str, given: Mapping[str, Any], data: Any) -> Estimator:
    """The estimator that applies. It must take the method, and every option that was given."""
    if kind is not None:
        kind = choice(ALIASES.get(str(kind).lower(), kind), "kind", tuple(KINDS))
    chosen = next(estimator for estimator in ESTIMATORS if estimator.chosen(kind, method, given, data))
    if method not in chosen.methods:
        raise InputError(
            f"--method {method} does not apply to {chosen.title}, which takes {' or '.join(chosen.methods)}"
        )
    for name in given:
        if OPTIONS[name] not in chosen.options:
            takers = [other.title for other in reversed(ESTIMATORS) if OPTIONS[name] in other.options]
            raise InputError(
                f"{flag(name)} does not apply to {chosen.title}; it goes with {' or '.join(takers)}"
            )
    return chosen


def _order(order: object, estimator: Estimator) -> tuple[int, int, int]:
    if estimator.order is None:
        if order is not None:
            raise InputError(f"--order does not apply to {estimator.title}")
        return 0, 0, 0
    if order is None:
        raise InputError(f"give --order {estimator.order}, or --model")
    if estimator.order == "p,q" and len(items(order)) != 3:
        p, q = counts(order, "order", {"p": limits.ORDER, "q": limits.ORDER})
        return p, 0, q
    p, d, q = counts(order, "order", {"p": limits.ORDER, "d": 10, "q": limits.ORDER})
    if d and estimator.order == "p,q":
        raise InputError("--order: a continuous-time model is not differenced; give p,q")
    return p, d, q
