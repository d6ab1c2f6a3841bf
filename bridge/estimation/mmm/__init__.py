"""The modified method of moments, with rigorous enclosures of its estimates (Campos and Correia, 1995).

It needs no optional dependency.
"""

from flint import fmpq

from afim.algebra.scalars import decimal, to_rational
from afim.errors import InputError, quoted
from afim.estimation.estimator import CONVENTION, Estimator, Option, items
from afim.model.readers import parse_list_text

_MAX_PLACES = 1_000


def _autocorrelations(given: object) -> list[fmpq]:
    entries = items(parse_list_text(given, "acf"))
    values = [to_rational(entry, f"acf, lag {lag}") for lag, entry in enumerate(entries, 1)]
    for lag, value in enumerate(values, 1):
        if not abs(value) < 1:
            hint = "; start at lag 1, not lag 0" if lag == value == 1 else ""
            raise InputError(f"acf, lag {lag}: {quoted(decimal(value))} is not between −1 and 1{hint}")
    return values


def _width(given: object) -> fmpq:
    if (width := to_rational(given, "width")) < fmpq(1, 10) ** _MAX_PLACES:
        raise InputError(f"width: must be positive, and no less than the limit of 1e-{_MAX_PLACES}")
    return width


def _step(given: object) -> fmpq | str:
    if str(given).strip().lower() == "auto":
        return "auto"
    if (step := to_rational(given, "rounding")) <= 0:
        raise InputError(f"rounding: expected a positive step such as 0.1, or auto, not {quoted(given)}")
    return step


ESTIMATOR = Estimator(
    "--method mmm",
    "afim.estimation.mmm.fitting:fit_mmm",
    ("mmm",),
    (
        CONVENTION,
        Option("acf", "LIST", "mmm: autocorrelations from lag 1, in place of DATA.", _autocorrelations),
        Option("n", "N", "mmm: the number of observations behind --acf."),
        Option("width", "W", "mmm: the widest enclosure.  [default: 1e-12]", _width),
        Option(
            "rounding",
            "STEP|auto",
            "mmm: also enclose the effect of the data's rounding to this step.",
            _step,
        ),
    ),
    lambda kind, method, given, data: method == "mmm",
)
