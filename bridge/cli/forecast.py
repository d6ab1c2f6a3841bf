"""`afim forecast`: forecast a series from a model."""

from __future__ import annotations

from typing import Any

import click

import afim
from afim.cli.data import reads_data
from afim.cli.options import MODEL_FLAGS, full_option, json_option, plot_option, takes_model
from afim.cli.output import print_result, print_status, working
from afim.cli.paths import READ
from afim.cli.study import list_or_file
from afim.errors import InputError


class _ModelThenData(click.Command):
    """Takes a single argument as DATA, since flags can replace MODEL. Click would take it as MODEL."""

    def invoke(self, ctx: click.Context) -> Any:
        if ctx.params["data"] is None:
            ctx.params["data"], ctx.params["model"] = ctx.params["model"], None
            if ctx.params["data"] is None or all(ctx.params[name] is None for name in MODEL_FLAGS):
                raise InputError("give a model and the data to forecast from: afim forecast MODEL DATA")
        return super().invoke(ctx)


@click.command("forecast", cls=_ModelThenData)
@takes_model
@click.argument("data", required=False, metavar="DATA", type=READ)
@click.option("--steps", metavar="K", help="The forecast horizon.")
@click.option(
    "--times", metavar="LIST|FILE", type=READ, help="carma: the times to forecast at, in place of --steps."
)
@click.option("--time", metavar="COLUMN", help="carma: the data's column of times.")
@click.option("--time-scale", metavar="S", help="carma: divide the times by S.  [default: as the fit did]")
@click.option("--error", metavar="COLUMN", help="The measurement errors' standard deviations.")
@click.option("--xreg", metavar="LIST", help="The regressors' columns.  [default: found by name]")
@click.option(
    "--level", metavar="P", default="0.95", help="Coverage of the prediction intervals.  [default: 0.95]"
)
@reads_data
@click.option("--future", metavar="FILE", type=READ, help="The future values of inputs and regressors.")
@plot_option("Also draw the forecasts, as PNG, SVG or PDF.")
@click.option("--csv", "as_csv", is_flag=True, help="Print CSV.")
@json_option
@full_option
def command(
    model: afim.Model, data: str, plot: str | None, as_csv: bool, as_json: bool, full: bool, **options: Any
) -> None:
    """Forecast the series in DATA, with prediction intervals.

    Give DATA as it was observed: a fitted model's logarithm, differencing and mean are applied to it,
    and the forecasts are transformed back.

    \b
    Example:
      afim fit examples/series.csv --order 1,0,1 -o model.toml
      afim forecast model.toml examples/series.csv --steps 12 --plot forecast.png
    """
    if as_csv and as_json:
        raise InputError("give --csv or --json, not both")
    options["times"] = list_or_file(options["times"])
    with working("forecasting"):
        result = afim.forecast(model, data, **options)
    if plot is not None:
        result.plot(plot)
    if as_csv:
        print(result.to_csv(), end="")
        for note in result.notes:
            print_status(note)
    else:
        print_result(result, as_json=as_json, full=full)
