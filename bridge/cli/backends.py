"""`afim backends`: list the installed engines, and optionally test them."""

from __future__ import annotations

from contextlib import nullcontext

import click

import afim
from afim.cli import options, output


@click.command(short_help="List the engines found, test them, and say how to install the rest.")
@click.option("--test", is_flag=True, help="Run known cases by every method, and print a report.")
@click.option("--backends", metavar="A,B", help="Only these.  [default: all]")
@options.timeout_option("120 to start, 60 for a case")
@options.json_option
def command(test: bool, backends: str | None, timeout: float | None, as_json: bool) -> int:
    """Start each engine, and list its version and methods, or how to install it.

    With --test, exits with 1 if a method that should be right gives a wrong answer, and otherwise
    with 3 if one fails or no engine is found. The output can be pasted into a bug report.

    \b
    Examples:
      afim backends
      afim backends --test --backends mathematica
    """
    with output.progress("testing") if test else nullcontext() as progress:
        result = afim.list_backends(backends, test=test, timeout=timeout, progress=progress)
    output.print_result(result, as_json=as_json)
    if result.passed is not False:
        return 0
    return 1 if "differ" in result._failures() else 3
