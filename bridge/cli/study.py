"""The options that describe a study design."""

from __future__ import annotations

import functools
import re
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import click

from afim.cli import output
from afim.cli.options import Command
from afim.cli.paths import READ

level_option = click.option(
    "--level", default="0.95", show_default=True, metavar="L", help="Confidence level of tests and intervals."
)

_EVENT = "AT[:SIZE]"
rows_option = click.option(
    "--rows", metavar="N", help="As --n, but counting rows before differencing, with missing ones."
)
n_option = click.option("--n", metavar="N", help="With --quantity sample: the number of observations.")
units_option = click.option(
    "--units", metavar="N", help="Independent units, in all. Groups keep their proportions."
)
pattern_option = click.option(
    "--pattern",
    metavar="BITS",
    help="Repeats down the rows, 1 for observed: 1111100, or gdp=001 by series.",
)
_DESIGN_FLAGS = (
    rows_option,
    units_option,
    pattern_option,
    click.option(
        "--missing", metavar="LIST|P%", help="Rows that are missing, such as 7,20-25; or a percentage."
    ),
    click.option("--difference", metavar="d", help="The series is differenced d times."),
    click.option(
        "--seasonal-difference", metavar="D", help="Seasonal differences at --period, by default the model's."
    ),
    click.option(
        "--step", metavar=_EVENT, multiple=True, help="A level shift, from a row or a percentage: 50%:1."
    ),
    click.option("--pulse", metavar=_EVENT, multiple=True, help="An effect on one row."),
    click.option("--ramp", metavar=_EVENT, multiple=True, help="A change of slope, per row."),
    click.option("--trend", metavar="SLOPE", help="A linear trend."),
    click.option(
        "--mean/--no-mean", default=None, help="A mean is estimated.  [default: with an event or a trend]"
    ),
    click.option("--measurement-error", metavar="SD", help="The known standard deviation of a measurement."),
)
_FLAGS = (
    *_DESIGN_FLAGS,
    click.option("--times", metavar="LIST|FILE", type=READ, help="carma: the times of the observations."),
    click.option("--spacing", metavar="T", help="carma: the time between observations."),
    click.option(
        "--density",
        metavar="NAME",
        help="Also for maximum likelihood with this noise density: laplace, logistic or t:5.",
    ),
    click.option("--simulate", metavar="K", help="Check the figures by fitting K simulated studies."),
    click.option("--seed", metavar="K", help="The seed of the simulation.  [default: 0]"),
)


def list_or_file(text: str | None) -> list[str] | str | None:
    """Split a list of numbers or ISO dates. A file name, or any other text, is returned unchanged."""
    if text is None or text == "-" or Path(text[:250]).exists() or text.strip(" ,.+-:eET0123456789"):
        return text
    if re.match(r"\s*\d{4}-\d\d", text):
        return [date.strip() for date in text.split(",")]
    return text.replace(",", " ").split()


def describes_study(command: Command) -> Command:
    """Add the options of the study design. The command receives them as `afim.check` takes them."""
    return _with_flags(command, _FLAGS)


def describes_sample(command: Command) -> Command:
    """Add the options on which the quantity `sample` depends."""
    return _with_flags(command, (n_option, *_DESIGN_FLAGS))


def _with_flags(command: Command, flags: Sequence[Callable[[Command], Command]]) -> Command:
    @functools.wraps(command)
    def with_study(**options: Any) -> int | None:
        options |= {name: list(options[name]) or None for name in ("step", "pulse", "ramp")}
        if options.get("times") is not None:
            from afim.simulation import read_times

            options["times"] = read_times(list_or_file(options["times"]))
        return command(**options)

    flagged: Command = with_study
    for flag in reversed(flags):
        flagged = flag(flagged)
    return flagged


def simulating(activity: str, replications: object) -> AbstractContextManager[Any]:
    """Show a progress bar if there are `replications` to simulate, and otherwise "still working"."""
    return output.progress("simulating") if replications else output.working(activity)
