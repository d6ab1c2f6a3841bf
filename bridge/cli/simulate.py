"""`afim simulate`: write a simulated sample path as CSV."""

from __future__ import annotations

import math
from typing import Any

import click

import afim
from afim.cli.options import takes_model
from afim.cli.output import working
from afim.cli.paths import READ, WRITE_DATA
from afim.cli.study import pattern_option, units_option
from afim.errors import InputError
from afim.files import write_atomically
from afim.model.inputs import plain_number
from afim.model.model import sample_of
from afim.model.studies import with_study


@click.command("simulate")
@takes_model
@click.option("--n", metavar="N", help="The number of rows.  [default: the sample size in the model file]")
@click.option("--times", metavar="FILE", type=READ, help="carma: a file with the times at which to observe.")
@click.option("--time", metavar="COLUMN", help="The column of that file, if it has several.")
@click.option("--time-scale", metavar="S", help="Divide those times by S.  [default: as the fit did]")
@units_option
@pattern_option
@click.option("--seed", metavar="K", help="An integer seed, for a reproducible path.")
@click.option("-o", "--output", metavar="FILE", type=WRITE_DATA, help="Write here, not to standard output.")
def command(
    model: afim.Model,
    times: str | None,
    time: str | None,
    time_scale: str | None,
    units: str | None,
    pattern: str | None,
    output: str | None,
    **options: Any,
) -> None:
    """Simulate a Gaussian sample path from MODEL, as CSV that `afim fit` reads.

    A model's inputs are simulated too, and its regressors written beside them. A matrix is written column by
    column. Several units give a long table, with the columns unit and time.

    \b
    Examples:
      afim simulate --ar 0.7 --ma 0.4 --n 300 --seed 1 -o series.csv
      afim simulate examples/varma11.toml --n 500 | afim fit - --order 1,0,1
    """
    from afim.display.cells import csv_text
    from afim.estimation.carma.times import read_time_scale
    from afim.io.model_columns import input_names, series_names
    from afim.simulation import has_units, read_times, simulate_data, simulate_table

    if times is None and (time, time_scale) != (None, None):
        raise InputError("--time and --time-scale apply to the file that --times gives")
    model = with_study(model, {"units": units, "pattern": pattern})
    fitted_scale = sample_of(model).time_scale or 1
    scale = read_time_scale(fitted_scale if time_scale is None else time_scale)
    with working("simulating"):
        file_times = None if times is None else read_times(times, time)
        scaled_times = file_times and [value / scale for value in file_times]
        if has_units(model):
            table = simulate_table(model, times=scaled_times, **options)
            names, columns = list(table), [column.tolist() for column in table.values()]
        else:
            path, regressors, path_times = simulate_data(model, times=scaled_times, **options)
            names = [*series_names(model), *input_names(model), *regressors]
            columns = [*path.T.tolist(), *(column.tolist() for column in regressors.values())]
            if path_times:
                names.insert(0, "time")
                columns.insert(0, file_times or list(map(plain_number, path_times)))
        rows = (["NA" if math.isnan(value) else value for value in row] for row in zip(*columns, strict=True))
        text = csv_text([names, *rows])
    write_atomically(output or "-", text)
