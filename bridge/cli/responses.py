"""`afim responses`: impulse responses and forecast-error variance shares."""

from __future__ import annotations

from typing import Any

import click

import afim
from afim.cli.options import full_option, json_option, plot_option, split_commas, takes_model
from afim.cli.output import print_result, print_status, warn, working
from afim.cli.paths import WRITE_DATA
from afim.cli.study import level_option
from afim.errors import InputError
from afim.files import write_atomically


@click.command("responses", short_help="Give impulse responses and variance shares.")
@takes_model
@click.option("--steps", metavar="K", default="20", show_default=True, help="The last step after the shock.")
@click.option("--n", metavar="N", help="Give asymptotic standard errors for N observations.")
@click.option("--rows", metavar="N", help="Give the standard errors of a sample of N rows.")
@level_option
@click.option("--cumulative", is_flag=True, help="Sum the responses over the steps.")
@click.option("--inputs", is_flag=True, help="Respond to a pulse of size 1 in each input instead.")
@click.option("--shocks", metavar="LIST", help="Only these shocks.")
@click.option("--variables", metavar="LIST", help="Only these variables.")
@plot_option("Also draw the responses and their bands, as PNG, SVG or PDF.")
@click.option("-o", "--output", metavar="FILE", type=WRITE_DATA, help="Also write CSV; - prints only that.")
@json_option
@full_option
def command(
    model: afim.Model, plot: str | None, output: str | None, as_json: bool, full: bool, **options: Any
) -> None:
    """Give each variable's response to each shock of MODEL, and say exactly which are identifiable.

    A shock is of one standard deviation. Correlated shocks are orthogonalised in the order written. Each
    shock's share of the forecast-error variance is given too.

    \b
    Examples:
      afim responses examples/varma11.toml --n 200 --plot responses.png
      afim responses examples/local-level.toml --steps 5 -o responses.csv
    """
    if output == "-" and as_json:
        raise InputError("standard output cannot hold both CSV and JSON: give -o a file")
    options |= {name: split_commas(options[name]) for name in ("shocks", "variables")}
    with working("computing the responses"):
        result = afim.responses(model, **options)
        if plot is not None:
            result.plot(plot)
    if output is not None:
        write_atomically(output, result.to_csv())
    if output == "-":
        for line in result.warnings:
            warn(line)
        for line in result.notes:
            print_status(line)
    else:
        print_result(result, as_json=as_json, full=full)
