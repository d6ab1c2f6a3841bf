"""The flags that describe a study, for the commands that plan one."""

from __future__ import annotations

import functools
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click

from afim.cli import output
from afim.cli.options import Command
from afim.cli.paths import READ

_EVENT = "AT[:SIZE]"
_FLAGS = (
    click.option(
        "--rows", metavar="N", help="The same for N rows as observed: before differences, with gaps."
    ),
    click.option("--missing", metavar="LIST|P%", help="Rows that are missing, such as 7,20-25; or a share."),
    click.option("--difference", metavar="d", help="The series is differenced d times."),
    click.option(
        "--seasonal-difference", metavar="D", help="And D times at --period, by default the model's."
    ),
    click.option(
        "--step", metavar=_EVENT, multiple=True, help="A shift of level, from a row or a share: 50%:1."
    ),
    click.option("--pulse", metavar=_EVENT, multiple=True, help="An effect on one row."),
    click.option("--ramp", metavar=_EVENT, multiple=True, help="A change of slope, per row."),
    click.option("--trend", metavar="SLOPE", help="A linear trend."),
    click.option(
        "--mean/--no-mean", default=None, help="A mean is estimated.  [default: with an event or a trend]"
    ),
    click.option("--measurement-error", metavar="SD", help="The known standard deviation of a measurement."),
    click.option("--times", metavar="LIST|FILE", type=READ, help="carma: the times of the observations."),
    click.option("--spacing", metavar="T", help="carma: the time between observations."),
    click.option(
        "--density",
        metavar="NAME",
        help="Also for a likelihood that knows the noise: laplace, logistic or t:5.",
    ),
    click.option("--simulate", metavar="K", help="Check the figures by fitting K simulated studies."),
    click.option("--seed", metavar="K", help="Of those studies.  [default: 0]"),
)


def list_or_file(text: str | None) -> list[str] | str | None:
    """Numbers or ISO dates between commas, unless a file has that name."""
    if text is None or text == "-" or Path(text[:250]).exists() or text.strip(" ,.+-:eET0123456789"):
        return text
    if re.match(r"\s*\d{4}-\d\d", text):
        return [date.strip() for date in text.split(",")]
    return text.replace(",", " ").split()


def describes_study(command: Command) -> Command:
    """Give a command the keywords of `afim.check` that concern the sample."""

    @functools.wraps(command)
    def with_study(**options: Any) -> int | None:
        options |= {name: list(options[name]) or None for name in ("step", "pulse", "ramp")}
        if options["times"] is not None:
            from afim.simulation import read_times

            options["times"] = read_times(list_or_file(options["times"]))
        return command(**options)

    return functools.reduce(lambda inner, flag: flag(inner), reversed(_FLAGS), with_study)


@contextmanager
def simulating(doing: str, studies: object) -> Iterator[Callable[[int, int | None, str], None] | None]:
    """A count of the studies if there are any, and otherwise a sign of life."""
    with output.progress("simulating") if studies else output.working(doing) as progress:
        yield progress
