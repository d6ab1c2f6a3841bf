"""`afim samplesize`: compute the number of observations that a study needs."""

from __future__ import annotations

from typing import Any

import click

import afim
from afim.cli import options, output, study


@click.command(short_help="Say how many observations or units are needed.")
@options.takes_model
@click.option("--t-ratio", metavar="T", help="The t-ratio to reach (default 2); with --power, to exceed.")
@click.option("--power", metavar="P", help="The power that a two-sided test should have, such as 0.8.")
@click.option("--width", metavar="W", help="The full width that a confidence interval may have.")
@study.level_option
@click.option(
    "--vary",
    type=click.Choice(["rows", "units"]),
    help="Find the rows of each unit, or the total of units.  [default: rows]",
)
@click.option("--n", metavar="N", help="Also give the precision with N observations.")
@study.describes_study
@options.only_option("The parameters and derived quantities that must meet the target.  [default: all]")
@options.derived_option
@options.plot_option("Draw power against sample size: .png, .svg or .pdf.")
@options.json_option
@options.full_option
def command(model: afim.Model, plot: str | None, as_json: bool, full: bool, **settings: Any) -> int:
    """Give the sample size that each of MODEL's parameters needs, and say which needs the largest.

    \b
    Examples:
      afim samplesize --ar 0.8 --ma 0.3 --convention box-jenkins
      afim samplesize examples/airline.toml --power 0.9 --n 131
      afim samplesize --ar 0.5 --step 50%:1 --power 0.8 --plot power.png
      afim samplesize --ar 0.5 --rows 8 --step 5:0.3 --power 0.8 --vary units
    """
    with study.simulating("samplesize", settings["simulate"]) as progress:
        result = afim.samplesize(model, progress=progress, **settings)
    with output.working("samplesize"):
        output.print_result(result, as_json=as_json, full=full)
    if settings["simulate"] and not result._is_attainable:
        output.warn("nothing was simulated, since the model is not identifiable.")
    if not result._is_attainable:
        if plot:
            output.warn("nothing was drawn, since the model is not identifiable.")
        return 1
    if plot:
        with output.working("samplesize"):
            result.plot(plot)
    return 0
