"""`afim check`: decide identifiability and report standard errors."""

from __future__ import annotations

from typing import Any

import click

import afim
from afim.analysis.checking import analysis_of
from afim.cli import options, output, study


@click.command(short_help="Decide identifiability exactly; give standard errors.")
@options.takes_model
@click.option("--n", metavar="N", help="Give standard errors for N observations.")
@study.describes_study
@options.derived_option
@study.level_option
@click.option(
    "--power",
    default="0.8",
    show_default=True,
    metavar="P",
    help="The power used for minimum detectable effects.",
)
@click.option(
    "--global", "globally", is_flag=True, help="Find all observationally equivalent parameter values."
)
@options.timeout_option("120", "the search of --global")
@click.option(
    "--backend", metavar="NAME", help="For --global: singular or native.  [default: singular, if found]"
)
@options.html_option
@options.json_option
@options.full_option
def command(model: afim.Model, html: str | None, as_json: bool, full: bool, **settings: Any) -> int:
    """Decide exactly whether MODEL's parameters are identifiable, and if not, say why.

    Exits with 0 if they are locally identifiable, and 1 if not. With --global, exits with 0 if they are
    globally identifiable, 1 if not, and 3 if that is undecided.

    \b
    Examples:
      afim check examples/varma11.toml --n 500
      afim check --ar 0.8,-0.15 --ma 0.5 --convention box-jenkins
      afim check --ar 0.5 --rows 50 --step 25:1 --simulate 500
      afim check examples/two-components.toml --global
      afim check --ar a --ma b --convention polynomial
    """
    # The global search has child processes to stop, so Ctrl-C must not kill afim at once.
    reporter = (
        output.progress("check") if settings["globally"] else study.simulating("check", settings["simulate"])
    )
    with reporter as progress:
        result = afim.check(model, progress=progress, **settings)
    with output.working("check"):
        output.show_and_save(result, html, as_json=as_json, full=full)
    if settings["simulate"] and not result.simulation:
        output.warn("nothing was simulated, since the model is not identifiable.")
    # Parameters can be confounded in a fit's sample even if the process identifies them globally.
    if result.globally and not analysis_of(result).confounded_in_sample:
        return {"unique": 0, "undecided": 3}.get(result.globally["verdict"], 1)
    return 0 if result.identifiable else 1
