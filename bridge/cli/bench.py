"""`afim bench`: time the engines and write the tables."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

import afim
from afim.cli import options, output, study
from afim.cli.paths import READ, WRITE_RECORDS
from afim.codegen.quantities import QUANTITIES
from afim.errors import InputError
from afim.files import DATA, TEXT, check_replaceable, write_atomically

_FORMATS = {".txt": "text", ".md": "markdown", ".tex": "latex", ".json": "json", ".csv": "csv"}


@click.command(short_help="Time every method on every engine, beside the paper's tables.")
@click.argument("paths", nargs=-1, metavar="[MODEL]...", type=READ)
@options.model_flags
@click.option("--set", "values", multiple=True, metavar="NAME=VALUE", help="Give a symbol a value.")
@options.quantity_option(QUANTITIES)
@study.n_option
@study.rows_option
@click.option("--backends", metavar="A,B", help="The backends to time.  [default: all]")
@click.option("--methods", metavar="A,B", help="The methods to time.  [default: all]")
@click.option("--repeats", metavar="N", help="Timed runs in a cell.  [default: up to 9, fewer if slow]")
@options.timeout_option("60; 15 for an integrator known to be wrong; 200 where the paper has a result")
@click.option(
    "--transcript",
    multiple=True,
    metavar="FILE",
    type=READ,
    help="Add a row from scripts that were run elsewhere.",
)
@click.option("--save", metavar="NAME", help="Keep the run, in pytest-benchmark's layout.")
@click.option(
    "--compare", metavar="NAME", help="Mark the changes since a saved run: its name, number or file."
)
@click.option(
    "--storage", metavar="FOLDER", default=".benchmarks", show_default=True, help="Where runs are saved."
)
@click.option(
    "--format",
    "form",
    type=click.Choice(list(_FORMATS.values())),
    help="[default: by the file's name, or text]",
)
@click.option(
    "-o", "--output", "path", metavar="FILE", type=WRITE_RECORDS, help="Also write the tables here."
)
@options.plot_option("Draw the times to a .png, .svg or .pdf.")
@options.html_option
@options.json_option
@click.option(
    "--full", is_flag=True, help="Add each cell's range of times, and the reason for each empty cell."
)
def command(
    paths: tuple[str, ...],
    flags: dict[str, str],
    values: tuple[str, ...],
    form: str | None,
    path: str | None,
    plot: str | None,
    html: str | None,
    as_json: bool,
    full: bool,
    **settings: Any,
) -> int:
    """Measure Tables 1 and 2 of Mélard (2025) on this machine, or the same table for each MODEL.

    A cell holds a time only if every answer was checked. A full run takes up to about ten minutes;
    after Ctrl-C the finished cells are still reported. Exits with 3 if no cell has a time.

    \b
    Examples:
      afim bench -o tables.md --plot times.png
      afim bench examples/airline.toml --backends native,sympy --methods linear
      afim bench examples/arma22.toml examples/varma11.toml --save before
      afim bench examples/arma22.toml examples/varma11.toml --compare before
    """
    if as_json and form not in (None, "json"):
        raise InputError(f"give --json or --format {form}, not both")
    path = None if path == "-" else path
    output_format = "json" if as_json else form or _FORMATS.get(Path(path or "").suffix.lower(), "text")

    if path:
        check_replaceable(path, DATA if output_format == "csv" else TEXT)
    with output.working("reading the models"):
        models = _read_models(paths, flags, values, named=bool(settings["save"] or settings["compare"]))

    def report(result: afim.Benchmark) -> None:
        writers = {"text": result.to_text, "markdown": result.to_markdown, "latex": result.to_latex}
        if output_format in writers:
            text = writers[output_format](full=full)
        else:
            text = result.to_json() if output_format == "json" else result.to_csv().rstrip("\n")
        try:
            if html != "-" and (path or output_format == "text"):
                output.print_result(result, as_json=as_json, full=full)
            elif html != "-":
                print(text)
        finally:  # minutes of measurement must not be lost to a closed pipe
            if path:
                write_atomically(path, text + "\n", always_back_up=True)
            if plot:
                result.plot(plot)
            if html:
                afim.save_html(result, html)
            if result.saved:
                output.print_status(f"Saved the run in {result.saved}.")

    interrupted: list[afim.Benchmark] = []
    try:
        with output.progress("bench") as progress:
            result = afim.bench(models, progress=progress, on_interrupt=interrupted.append, **settings)
    finally:
        for unfinished in interrupted:
            if unfinished.runs:
                report(unfinished)
    report(result)
    return 0 if any(cell["times"] for cell in result.cells) else 3


def _read_models(
    paths: tuple[str, ...], flags: dict[str, str], values: tuple[str, ...], *, named: bool
) -> afim.Model | dict[str, Any] | None:
    """Models under their files' names. A single one has no name, unless `named`: its table is `model`."""
    if len(paths) < (1 if named else 2):
        return options.read_model(paths[0] if paths else None, flags, values)
    stems = [Path(path).stem for path in paths]
    names = [path if stems.count(stem) > 1 else stem for path, stem in zip(paths, stems, strict=True)]
    return {name: options.read_model(path, flags, values) for name, path in zip(names, paths, strict=True)}
