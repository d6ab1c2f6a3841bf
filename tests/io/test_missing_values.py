"""Missing values, and inputs that are read with the series."""

from math import nan

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import afim
from afim.io.reading import DataSource, read_with_inputs


@pytest.fixture
def source(tmp_path):
    def call(text, **options):
        (tmp_path / "data.csv").write_text(text)
        return DataSource(tmp_path / "data.csv", **options)

    return call


@pytest.mark.parametrize("mark", ["NA", "NaN", "n/a", "null", "None", ".", "#N/A", '""', ""])
def test_a_missing_cell_is_nan(source, mark):
    series = source(f"y\n1.5\n{mark}\n2.5\n4\n").read(None, gaps=True)
    assert_array_equal(series.values[:, 0], [1.5, nan, 2.5, 4])
    assert series.notes[-1].startswith("1 value of y is missing") and "line 3." in series.notes[-1]


@pytest.mark.parametrize(
    "data", [[1, None, 3], np.ma.masked_equal([1.0, 9, 3], 9), pd.Series([1, None, 3], dtype="Int64")]
)
def test_gaps_from_python(data):
    assert_array_equal(DataSource(data).read(None, gaps=True).values[:, 0], [1, nan, 3])


def test_a_row_of_empty_fields_is_missing_and_one_of_units_is_not(source):
    series = source("a,b\n-,-\n1.5,7\n,\n4,2\n2.5,3\n").read(None, gaps=True)
    assert_array_equal(series.values[:, 0], [1.5, nan, 4, 2.5])


def test_double_spacing_makes_no_gaps(source):
    assert source("1.5\n\n4\n\n2.5\n\n").read(None, gaps=True).values[:, 0].tolist() == [1.5, 4, 2.5]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("y\n1.5\noops\n2.5\n4\n", "'oops' is not a number"),
        ("y,z\n1.5,NA\n0.5,\n2.5,NA\n", "column z: has no values"),
        ("date,y\n2020-01,\n2020-02,NA\n", "column y: has no values"),
        ("year,y\n1990,1\n1991,5\n1992,2\n2020,4\n", "not evenly spaced"),
        ("date,y\n2020-01-01,1\n2020-01-08,5\n2020-01-15,2\n2020-01-25,4\n", "not evenly spaced"),
    ],
)
def test_other_errors_are_refused_when_gaps_are_allowed(source, text, cause):
    with pytest.raises(afim.DataError, match=cause):
        source(text).read(None, gaps=True)


@pytest.mark.parametrize("frequency", ["MS", "ME", "QE", "YS", "W", "D", "B", "h", "28D"])
@pytest.mark.parametrize("step", [1, -1])
def test_skipped_dates_are_inserted_as_missing(frequency, step):
    whole = pd.Series(np.arange(40.0) ** 2 % 7, pd.date_range("2001-01-01", periods=40, freq=frequency))
    absent = [3, *range(20, 28)]
    series = DataSource(whole.drop(whole.index[absent])[::step]).read(None, gaps=True)
    whole.iloc[absent] = nan
    assert_array_equal(series.values[:, 0], whole)
    assert series.dates.stamps == list(whole.index) and "The dates skip 9" in series.notes[-1]


def test_holidays_are_not_missing_values():
    days = pd.bdate_range("2021-01-04", periods=60).delete(10)
    assert len(DataSource(pd.Series(np.arange(59.0) % 7, days)).read(None, gaps=True)) == 59


def test_groups_of_additional_columns(source):
    opened = source("mjd,y,x,z,err\n0.5,3,1,7,0.1\n2,NA,4,2,0.2\n2.25,1,2,9,0.1\n")
    extras = {"exog": ["z", "x"], "errors": "err", "xreg": np.array([5, 8, 6]), "none": None}
    series, groups = read_with_inputs(opened, None, extras, timed=True, time="mjd", gaps=True)
    assert (series.names, series.times.tolist()) == (("y",), [0.5, 2, 2.25])
    assert {key: group.values[0].tolist() for key, group in groups.items()} == {
        "exog": [7, 1],
        "errors": [0.1],
        "xreg": [5],
    }


def test_separate_data_follow_the_inserted_rows(source):
    opened = source("year,y\n1990,1\n1991,5\n1992,2\n1994,4\n")
    groups = read_with_inputs(opened, None, {"exog": [3, 1, 4, 1], "xreg": [3, 1, 4, 9, 1]}, gaps=True)[1]
    assert_array_equal(groups["exog"].values[:, 0], [3, 1, 4, nan, 1])
    assert_array_equal(groups["xreg"].values[:, 0], [3, 1, 4, 9, 1])
