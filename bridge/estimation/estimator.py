"""The interface between `fit` and an estimator: its options, and the request that it gets."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, TypeAlias

from flint import fmpq

from afim import limits
from afim.algebra.scalars import decimal, to_count, to_rational
from afim.errors import InputError, quoted, unknown_name_message
from afim.io.observations import Observations
from afim.io.reading import Columns, DataSource
from afim.model.constructors import load
from afim.model.kinds.lagged import read_convention
from afim.model.model import Model, require_model
from afim.model.readers import as_list
from afim.model.sample import Sample

Progress: TypeAlias = Callable[[int, int | None, str], None]

MAX_SEARCHED = 400
"""The most parameters that are found by iteration."""


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


class Option(NamedTuple):
    """A keyword of `fit`, and its flag. Without a `metavar` it is a switch.

    `read` checks what was given, from Python or as the flag's text, before any data are opened.
    """

    name: str
    metavar: str | None
    help: str
    read: Callable[[Any], Any] = lambda given: given


class FitRequest(NamedTuple):
    """What every fit is asked with. `sample` holds the logarithm and the differences to be taken."""

    source: DataSource | None
    columns: Columns | None
    p: int
    q: int
    sample: Sample
    method: str
    progress: Progress | None
    level: fmpq = fmpq(19, 20)

    def require_no_inputs(self, has_inputs: bool) -> None:
        if has_inputs and self.method == "reml":
            raise InputError(
                "--method reml needs the exact likelihood, and that of an ARMAX model is conditional on "
                "its first rows. Use --method ml, or make the inputs regressors with --xreg"
            )

    def opened(self) -> DataSource:
        if self.source is None:
            raise InputError("no data: give a file of observations, or --method mmm with --acf and --n")
        return self.source

    def series(self) -> Observations:
        return self.opened().read(self.columns)

    def takes_mean(self, given: bool | None) -> bool:
        """Whether a mean is estimated. As in R, by default it is unless the series is differenced."""
        return not self.sample.differences() if given is None else given

    def with_season(self, season: Season) -> FitRequest:
        """The request with the seasonal differences added."""
        return self._replace(sample=self.sample._replace(seasonal_difference=season.d, period=season.period))


class Estimator(NamedTuple):
    """`function` is `module:name`, imported late, and called with a `FitRequest` and the options given.

    `chosen` says whether it applies, given the kind (or None), the method, the options and the data. `order`
    says how --order is written, if it is taken. `packages` are those that it needs of the `fit` extra.
    """

    title: str
    function: str
    methods: tuple[str, ...]
    options: tuple[Option, ...]
    chosen: Callable[[str | None, str, Mapping[str, Any], Any], bool]
    order: str | None = "p,d,q"
    packages: tuple[str, ...] = ()


def items(given: object) -> list[Any]:
    """The items of a list, or of text with commas between them."""
    return [item.strip() for item in given.split(",")] if isinstance(given, str) else list(as_list(given))


def counts(given: object, name: str, most: Mapping[str, int], least: int = 0) -> list[int]:
    if len(entries := items(given)) != len(most):
        shown = quoted(",".join(map(str, entries)))
        raise InputError(f"{flag(name)}: expected the {len(most)} numbers {','.join(most)}, not {shown}")
    return [
        to_count(item, f"{flag(name)}, {key}", least, most[key])
        for item, key in zip(entries, most, strict=True)
    ]


def choice(given: object, name: str, choices: tuple[str, ...], what: str = "") -> str:
    if str(given).lower() not in choices:
        raise InputError(f"{flag(name)}: {unknown_name_message(what or name, given, choices)}")
    return str(given).lower()


def read_level(given: object) -> fmpq:
    if not 0 < (level := to_rational(given, "level")) < 1:
        raise InputError(f"level: expected a probability such as 0.95, not {quoted(decimal(level))}")
    return level


def read_model(given: object) -> Model:
    return load(given) if isinstance(given, str | os.PathLike) else require_model(given)


class Season(NamedTuple):
    p: int = 0
    d: int = 0
    q: int = 0
    period: int = 2


def _season(given: object) -> Season:
    p, d, q, period = counts(
        given, "seasonal", {"P": limits.ORDER, "D": 10, "Q": limits.ORDER, "s": limits.LAG}
    )
    return Season(p, d, q, to_count(period, "--seasonal, s", 2)) if p or d or q else Season()


NO_SEASON = Season()
SEASONAL = Option("seasonal", "P,D,Q,s", "The same at multiples of the period s.", _season)
MEAN = Option("mean", None, "Estimate a mean.  [default: unless differenced]", bool)
CONVENTION = Option(
    "convention",
    "NAME",
    "Signs: statsmodels (default), box-jenkins, polynomial, or a program's name.",
    read_convention,
)
SELECT = Option(
    "select",
    "aic|bic",
    "Choose among the orders up to --order.",
    lambda given: choice(given, "select", ("aic", "bic"), "criterion"),
)
STARTS = Option(
    "starts",
    "K",
    "Starting points of the search.  [default: several where several maxima are likely]",
    lambda given: to_count(given, "--starts", 1, 1000),
)
LAGS = Option("lags", "K", "The last lag of the test of the residuals.")
PENALTY = (
    Option("penalty", "roughness|slope|kl", "Penalise the spectrum of an ARIMA or carma fit."),
    Option("strength", "S", "The penalty's weight.  [default: 1]"),
    Option("prior", "MODEL", "The model that the kl penalty draws towards.", read_model),
)
