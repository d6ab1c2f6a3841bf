"""`afim matrix`."""

from __future__ import annotations

import contextlib
from typing import Any

import click

import afim
from afim.analysis.information.result import WithDeterminant
from afim.cli import options, output, study
from afim.codegen.quantities import MATRIX_QUANTITIES


@click.command(short_help="Print the exact information matrix.")
@options.takes_model
@click.option("--backend", default="native", show_default=True, metavar="NAME", help="See `afim backends`.")
@options.method_option
@options.quantity_option(MATRIX_QUANTITIES)
@study.describes_sample
@click.option("--digits", metavar="N", help="Give N certain digits.  [default: exact, or 17 if irrational]")
@click.option("--determinant", is_flag=True, help="Also give the determinant.")
@click.option(
    "--format", "output_format", type=click.Choice(["text", "json", "csv", "latex"]), default="text"
)
@options.timeout_option("120, or none for native")
@options.json_option
@options.full_option
def command(
    model: afim.Model, determinant: bool, output_format: str, as_json: bool, full: bool, **settings: Any
) -> None:
    """Print MODEL's asymptotic Fisher information matrix, per observation, or that of its whole study.

    \b
    Examples:
      afim matrix examples/arma22.toml --determinant
      afim matrix --ar a --ma b --backend maxima --format latex
      afim matrix examples/local-level.toml --digits 30
    """
    if as_json and output_format in ("csv", "latex"):
        output.warn(f"--format {output_format} is ignored beside --json.")
    in_process = settings["backend"] == "native" and settings["timeout"] is None
    with output.working("matrix") if in_process else contextlib.nullcontext():
        result = afim.information(model, **settings)
    with output.working("matrix"):
        if as_json or output_format in ("text", "json"):
            shown = WithDeterminant(result) if determinant else result
            output.print_result(shown, as_json=as_json or output_format == "json", full=full)
        else:
            write = result.to_csv if output_format == "csv" else result.to_latex
            print(write(determinant=determinant), end="")
            for note in result._request.notes:
                output.warn(note)
            if not result.exact:
                output.print_status(result._how())
