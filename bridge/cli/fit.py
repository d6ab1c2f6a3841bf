"""`afim fit`."""

from __future__ import annotations

import shlex
from typing import Any

import click

import afim
from afim.analysis.checking import analysis_of
from afim.cli.data import reads_data
from afim.cli.options import Command, derived_option, full_option, json_option, plot_option
from afim.cli.output import print_result, print_status, warn, working
from afim.cli.paths import READ, WRITE_MODEL
from afim.cli.study import level_option
from afim.estimation.estimator import flag
from afim.estimation.fitting import OPTIONS


def _estimator_options(command: Command) -> Command:
    """Add the options that the estimators declare, except --exog, which `reads_data` adds."""
    for name, metavar, text, _ in reversed(OPTIONS.values()):
        if metavar and name != "exog":
            kind = READ if metavar in ("FILE", "MODEL") else None
            command = click.option(flag(name), metavar=metavar, type=kind, help=text)(command)
        elif not metavar:
            # A switch that is neither on nor off by default has an opposite.
            neither = (afim.fit.__kwdefaults__ or {})[name] is None
            names = flag(name) + f"/{flag('no_' + name)}" * neither
            command = click.option(names, is_flag=True, default=None, help=text)(command)
    return command


class _OneDataFile(click.Command):
    """Explains a second argument, which is most often a model file, as `afim forecast` takes one."""

    allow_extra_args = True

    def invoke(self, ctx: click.Context) -> Any:
        if ctx.args:
            given = [ctx.params["data"], *ctx.args]
            models = [name for name in given if name.lower().endswith((".toml", ".json"))]
            advice = f"--model {shlex.quote(models[0])}" if models else "--model, or inputs with --exog-file"
            ctx.fail(f"fit takes one data file, not {' and '.join(given)}; give a model with {advice}")
        return super().invoke(ctx)


@click.command("fit", cls=_OneDataFile)
@click.argument("data", required=False, metavar="DATA", type=READ)
@click.option("--order", metavar="p,d,q", help="AR order, differences and MA order.")
@click.option("--kind", metavar="NAME", help="varmax (default: ARIMA and its forms), marma or carma.")
@click.option(
    "--method",
    metavar="NAME",
    default="ml",
    help="ml (default), reml (restricted maximum likelihood), cls (conditional least squares) or "
    "mmm (moments, with proven enclosures).",
)
@click.option("--log", is_flag=True, help="Take logarithms first.")
@reads_data
@_estimator_options
@derived_option
@level_option
@click.option(
    "--profile",
    metavar="[LIST]",
    is_flag=False,
    flag_value="all",
    help="Give the profile likelihood of these parameters, or of all.",
)
@plot_option("Draw the profile likelihoods: .png, .svg or .pdf.")
@click.option("-o", "--output", metavar="MODEL", type=WRITE_MODEL, help="Save the fitted model; - prints it.")
@json_option
@full_option
def command(
    data: str | None, output: str | None, plot: str | None, as_json: bool, full: bool, **options: Any
) -> int:
    """Estimate a model from DATA, then check it.

    DATA is a CSV or Excel file, or - for standard input. Several columns give a vector model. Exits with 1
    if the fitted model is not identifiable.

    \b
    Examples:
      afim fit examples/series.csv --order 1,0,1 -o model.toml
      afim fit examples/monthly.csv --log --order 0,1,1 --seasonal 0,1,1,12
      afim fit examples/furnace.csv --order 1,0,1 --exog gas --exog-lags 1-2
      afim fit examples/law.csv --order 1,0,0 --xreg law
      afim fit examples/series.csv --model examples/local-level.toml --profile
      afim fit examples/diary.csv --order 1,0,0 --unit day --time beep
      afim fit --method mmm --order 2,0,0 --acf 0.81,0.43 --n 100
    """
    options["profile"] = options["profile"] or bool(plot)
    with working("fitting"):
        result = afim.fit(data, **options)
        identifiable = result.check.identifiable
    if output:
        result.save(output)
    if output == "-":
        if not identifiable:
            warn(" ".join(["the fitted model is not identifiable.", *result.check.explanation]))
        for line in [*result.warnings, *["--json is ignored, since -o - prints the model."] * as_json]:
            warn(line)
    else:
        with working("computing the intervals"):
            print_result(result, as_json=as_json, full=full)
        if output:
            print_status(f"Saved the model in {output}.")
    if plot:
        with working("drawing the profiles"):
            result.plot(plot)
    analysis_of(result.check).derived.require_values()  # last, so that the fit is not lost
    return 0 if identifiable else 1
