"""`afim compare`."""

from __future__ import annotations

from typing import Any

import click

import afim
from afim.cli import options, output, study
from afim.cli.paths import READ, WRITE_FOLDER
from afim.codegen.quantities import QUANTITIES


@click.command(short_help="Run several engines and compare their exact results.")
@options.takes_model
@click.option(
    "--backends",
    metavar="A,B",
    help="Which backends to run; NAME@PROGRAM is one installation.  "
    "[default: all; with --transcript or --against, native]",
)
@click.option("--methods", metavar="A,B|all", help="Which methods to run.  [default: linear]")
@options.quantity_option(QUANTITIES)
@study.describes_sample
@options.style_option
@options.timeout_option("120")
@click.option("--keep", metavar="DIR", type=WRITE_FOLDER, help="Save the scripts and their raw output.")
@click.option(
    "--transcript",
    multiple=True,
    metavar="FILE",
    type=READ,
    help="Compare the saved output of an exported script. May be repeated.",
)
@options.reproducer_option
@click.option("--strict", is_flag=True, help="Exit with 3 unless every backend gives an answer.")
@click.option(
    "--against", metavar="FILE", type=READ, help="Check your floating-point matrix: CSV, JSON or .npy."
)
@options.tolerance_option
@options.html_option
@options.json_option
def command(model: afim.Model, html: str | None, as_json: bool, **settings: Any) -> int:
    """Run MODEL through the engines side by side, and compare their results exactly.

    Exits with 0 if at least two exact runs agree and none differs, 1 if one differs, and 3 if
    fewer than two finished. The transcript of another model is bad input, and exits with 2.

    \b
    Examples:
      afim compare examples/varma11.toml
      afim compare examples/arma22.toml --backends native,maxima --methods all
      afim compare --ar 0.5 --backends sympy,sympy@old/bin/python --strict
      afim compare examples/arma22.toml --transcript output.txt
    """
    interrupted: list[afim.Comparison] = []
    try:
        with output.progress("compare") as progress:
            result = afim.compare(model, progress=progress, on_interrupt=interrupted.append, **settings)
    finally:
        for unfinished in interrupted:
            output.show_and_save(unfinished, html, as_json=as_json)
    output.show_and_save(result, html, as_json=as_json)
    if result.agree:
        return 0
    if result.against and not result.against["agrees"]:
        return 1
    return 1 if any(run.status == "differ" for run in result.runs) else 3
