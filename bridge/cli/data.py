"""The options of the commands that read observations."""

from __future__ import annotations

import functools
from pathlib import Path
from typing import Any

import click

from afim.cli.options import Command, split_commas
from afim.cli.paths import READ
from afim.errors import InputError


def reads_data(command: Command) -> Command:
    """Add the options for reading a data file. The command receives them as `afim.fit` takes them."""

    @click.option("--columns", metavar="LIST", help="The series: names, positions from 1, or FIRST:LAST.")
    @click.option("--rows", metavar="FIRST:LAST", help="Only these rows of the data, from 1.")
    @click.option("--since", metavar="DATE", help="Only the rows from this year, month, day or time on.")
    @click.option(
        "--until", metavar="DATE", help="Only the rows up to the end of this year, month, day or time."
    )
    @click.option(
        "--missing", metavar="CODE", multiple=True, help="A code for a missing value; may be repeated."
    )
    @click.option(
        "--where", metavar="NAME=VALUE", multiple=True, help="Only the rows with this label; may be repeated."
    )
    @click.option("--sheet", metavar="NAME", help="A workbook's sheet.  [default: the first with data]")
    @click.option(
        "--separator", metavar="NAME", help="comma, semicolon, tab, bar, space, none, or a character."
    )
    @click.option("--header", metavar="LINE|none", help="The line that names the columns.")
    @click.option(
        "--layout",
        metavar="down|across|wrapped",
        help="Each series is a column (down) or a row (across), or one series spans several lines (wrapped).",
    )
    @click.option("--decimal", metavar="point|comma", help="The decimal mark, if the file is ambiguous.")
    @click.option(
        "--dates",
        metavar="dmy|mdy|ignore",
        help="The order of day and month in 01/02/2024; or ignore the dates.",
    )
    @click.option(
        "--exog", metavar="LIST", help="The columns that hold the inputs of an ARMAX model, or of equations."
    )
    @click.option(
        "--exog-file", metavar="FILE", type=READ, help="A file that holds the inputs, in place of --exog."
    )
    @click.option(
        "--xreg-file", metavar="FILE", type=READ, help="A file that holds the regressors, in place of --xreg."
    )
    @functools.wraps(command)
    def with_data(columns: str | None, **options: Any) -> int | None:
        for name in ("exog", "xreg"):
            if (path := options.pop(f"{name}_file")) is not None and options[name] is not None:
                raise InputError(f"give --{name} or --{name}-file, not both")
            if path == "-":
                raise InputError(f"--{name}-file: cannot be standard input; name a file")
            options[name] = split_commas(options[name]) if path is None else Path(path)
        options |= {name: options[name] or None for name in ("missing", "where")}
        return command(columns=split_commas(columns), **options)

    return with_data
