"""`afim sweep`: check many models in parallel."""

from __future__ import annotations

import sys
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import click

import afim
from afim.cli import options, output
from afim.cli.paths import READ, WRITE_FOLDER, WRITE_RECORDS
from afim.codegen.quantities import SWEEP_QUANTITIES
from afim.errors import InputError


@click.command(short_help="Check many models, or compare designs, in parallel.")
@click.argument("sources", nargs=-1, metavar="[MODELS]...", type=READ)
@click.option(
    "--grid",
    multiple=True,
    metavar="NAME=VALUES",
    callback=options.named_values,
    help="An axis: START:STOP:STEP, or a list, of a symbol, a parameter, units, rows or pattern.",
)
@options.model_flags
@click.option("--set", "values", multiple=True, metavar="NAME=VALUE", help="For a grid: fix another symbol.")
@click.option("--random", metavar="N", help="Draw N random models.")
@click.option(
    "--shape",
    "shapes",
    multiple=True,
    metavar="FAMILY[:KEY=VALUE,…]",
    help="A family of random models: arma, varma, sarma, armax, varmax, marma, carma, named, symbolic, "
    "equations or hard.  [default: all but the last three]",
)
@click.option("--seed", metavar="N", help="The seed of the random models.  [default: 0]")
@click.option("--n", metavar="N", help="Observations, for standard errors.  [default: 100 on a grid]")
@click.option(
    "--designs",
    is_flag=True,
    help="Give the standard errors and power of each model's own sample.  [default: for a study]",
)
@click.option("--level", metavar="L", help="With --designs: the confidence level of tests.  [default: 0.95]")
@options.only_option("With --designs: the parameters and derived quantities to tabulate and draw.")
@click.option("--backends", metavar="A,B|all", help="Cross-validate each model on these, and on native.")
@click.option("--methods", metavar="A,B|all", help="Cross-validate with these.  [default: linear]")
@options.quantity_option(SWEEP_QUANTITIES)
@click.option("--against", metavar="MODULE:FUNCTION", help="Check your function from a model to its matrix.")
@options.tolerance_option
@click.option("--matrices", is_flag=True, help="Keep each model and its exact matrix in its record.")
@options.timeout_option("120")
@click.option(
    "-o",
    "--output",
    "path",
    metavar="FILE",
    type=WRITE_RECORDS,
    help="Write the records here, or resume this file.",
)
@click.option("--format", type=click.Choice(["jsonl", "csv"]), help="[default: by the file's name, or jsonl]")
@click.option(
    "--keep",
    metavar="DIR",
    type=WRITE_FOLDER,
    help="The folder in which to save disagreements.  [default: beside the output]",
)
@options.reproducer_option
@options.plot_option("Draw a two-axis grid as a map, or the power of designs: .png, .svg or .pdf.")
@click.option("-j", "--jobs", metavar="N", help="Local processes.  [default: one for each core]")
@click.option("--scheduler", metavar="ADDRESS", help="Use this Dask cluster in place of local processes.")
@click.option("--json", "as_json", is_flag=True, help="With -o or --against, print the summary as JSON.")
def command(
    sources: tuple[str, ...],
    grid: dict[str, str] | None,
    flags: dict[str, str],
    values: tuple[str, ...],
    shapes: tuple[str, ...],
    path: str | None,
    keep: str | None,
    plot: str | None,
    as_json: bool,
    **settings: Any,
) -> int:
    """Check many models, and write one record for each. They are model files, folders of them and
    JSON Lines files (- for standard input); or one model on a --grid; or --random ones. A grid over units,
    rows or pattern compares designs, and may be on several files.

    Run the same command again to resume an output file. Exits with 1 if engines or --against disagree, else 3
    if a model or a run failed or timed out, else 2 if a model was invalid, else 0.

    \b
    Examples:
      afim sweep examples -o examples.csv
      afim sweep --ar a --ma b --grid a=-1.2:1.2:0.05 --grid b=-1.2:1.2:0.05 \\
          -o grid.csv --plot map.png
      afim sweep examples/law.toml --grid units=1:9:2 --grid rows=30,50 \\
          -o designs.csv --plot power.png
      afim sweep --random 100 --shape varma:n=2,p=1-2 --backends sympy,maxima
      afim sweep --random 100 --shape equations --quantity identification \\
          --backends symengine
      afim sweep --random 100 --shape hard --matrices -o answers.jsonl
    """
    models: Any = list(sources) or None
    if grid and (len(sources) > 1 or any(Path(source).is_dir() for source in sources)):
        if values or flags:
            raise InputError("flags such as --ar and --set describe one model, but the --grid has several")
    elif grid:
        models = options.read_model(sources[0] if sources else None, flags, values)
    elif values or flags:
        raise InputError("flags such as --ar, --ma, --convention and --set describe the model of a --grid")
    if plot and not (settings["designs"] or settings["level"] or settings["only"]):
        from afim.validation.sweeps.chart import require_plottable
        from afim.validation.sweeps.designs import varies_design
        from afim.validation.sweeps.grids import Grid

        if isinstance(models, list):  # the only chart of several files is that of their power
            settings["designs"] = True
        elif not (models and varies_design(models, grid)):
            require_plottable(Grid(models, grid) if models and grid else None)

    to_file = path not in (None, "-")
    # The result of --against is its summary; its records, with their matrices, are printed only on request.
    summary_only = settings["against"] and not (path or settings["format"] or settings["matrices"])
    to_stdout = not (to_file or summary_only)
    resumable = to_file and (Path(str(path)).is_file() or not Path(str(path)).exists())
    # A progress bar would be drawn over records that are printed to the terminal.
    show_progress = not (to_stdout and output.terminal_width(sys.stdout))
    try:
        with output.progress("sweep") if show_progress else nullcontext() as progress:
            result = afim.sweep(
                models,
                grid=grid,
                shapes=shapes or None,
                output=sys.stdout if to_stdout else path,
                keep=keep or (None if resumable else "afim-disagreements"),
                progress=progress,
                **settings,
            )
    except (KeyboardInterrupt, SystemExit):
        if resumable:
            output.print_status(f"The finished records are in {path}; the same command resumes the sweep.")
        raise
    if to_stdout:
        output.write(result._blocks(), sys.stderr)
    else:
        output.print_result(result, as_json=as_json)
    if plot:
        result.plot(plot)
    counts = result.counts
    if counts["differ"]:
        return 1
    if counts["error"] or counts["timeout"] or result.agree is False:
        return 3
    return 2 if counts["invalid"] else 0
