"""`afim bench`: time the engines and write the tables."""

from __future__ import annotations

import functools
from pathlib import Path
from typing import Any

import click

import afim
from afim.cli import options, output
from afim.cli.paths import WRITE_TEXT
from afim.errors import InputError
from afim.files import write_atomically

_FORMATS = {".txt": "text", ".md": "markdown", ".tex": "latex", ".json": "json"}


@click.command(short_help="Time every method on every engine, beside the paper's tables.")
@functools.partial(options.takes_model, required=False)
@click.option("--backends", metavar="A,B", help="The backends to time.  [default: all]")
@click.option("--methods", metavar="A,B", help="The methods to time.  [default: all]")
@click.option("--repeats", metavar="N", help="Timed runs in a cell.  [default: up to 9, fewer if slow]")
@options.timeout_option("60, or 15 for an integrator that is known to be wrong")
@click.option(
    "--format",
    "form",
    type=click.Choice(list(_FORMATS.values())),
    help="[default: by the file's name, or text]",
)
@click.option("-o", "--output", "path", metavar="FILE", type=WRITE_TEXT, help="Also write the tables here.")
@options.plot_option("Draw the times to a .png, .svg or .pdf.")
@options.html_option
@options.json_option
@click.option(
    "--full", is_flag=True, help="Add each cell's range of times, and the reason for each empty cell."
)
def command(
    model: afim.Model | None,
    form: str | None,
    path: str | None,
    plot: str | None,
    html: str | None,
    as_json: bool,
    full: bool,
    **settings: Any,
) -> int:
    """Measure Tables 1 and 2 of Mélard (2025) on this machine, or the same table for MODEL.

    A cell holds a time only if every answer was checked. A full run takes up to about ten minutes;
    after Ctrl-C the finished cells are still reported. Exits with 3 if no cell has a time.

    \b
    Examples:
      afim bench -o tables.md --plot times.png
      afim bench examples/airline.toml --backends native,sympy --methods linear
    """
    if as_json and form not in (None, "json"):
        raise InputError(f"give --json or --format {form}, not both")
    path = None if path == "-" else path
    output_format = "json" if as_json else form or _FORMATS.get(Path(path or "").suffix.lower(), "text")

    def report(result: afim.Benchmark) -> None:
        writers = {"text": result.to_text, "markdown": result.to_markdown, "latex": result.to_latex}
        text = result.to_json() if output_format == "json" else writers[output_format](full=full)
        try:
            if html != "-" and (path or output_format == "text"):
                output.print_result(result, as_json=as_json, full=full)
            elif html != "-":
                print(text)
        finally:  # minutes of measurement must not be lost to a closed pipe
            if path:
                write_atomically(path, text + "\n")
            if plot:
                result.plot(plot)
            if html:
                afim.save_html(result, html)

    interrupted: list[afim.Benchmark] = []
    try:
        with output.progress("bench") as progress:
            result = afim.bench(model, progress=progress, on_interrupt=interrupted.append, **settings)
    finally:
        for unfinished in interrupted:
            if unfinished.runs:
                report(unfinished)
    report(result)
    return 0 if any(cell["times"] for cell in result.cells) else 3
