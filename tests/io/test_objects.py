"""Data from Python."""

from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from data_files import read_series
from flint import fmpq

import afim

VALUES = [1.125, 100.0, -3.5, 0.1]


@pytest.mark.parametrize(
    "data",
    [
        VALUES,
        np.array(VALUES),
        np.array(VALUES, dtype="float32"),
        [[value] for value in VALUES],
        [Decimal("1.125"), 100, Fraction(-7, 2), "0.1"],
        {"y": VALUES},
        pd.Series(VALUES),
        pd.Series(VALUES, dtype="Float64"),
        pd.Series(VALUES, pd.period_range("2020", periods=4, freq="Q"), name="time"),
        pd.DataFrame({"y": VALUES, "when": pd.date_range("2020", periods=4), "shop": "north"}),
        pd.Series(VALUES[::-1], pd.date_range("2020", periods=4)[::-1]),
    ],
)
def test_every_container_gives_the_same_exact_series(data):
    series = read_series(data)
    assert len(series.names) == 1 and series.exact() == [fmpq(9, 8), 100, fmpq(-7, 2), fmpq(1, 10)]


def test_a_3d_array_is_laid_out_column_by_column():
    series = read_series(np.arange(12.0).reshape(2, 2, 3))
    assert series.shape == (2, 3) and series.values[0].tolist() == [0, 3, 1, 4, 2, 5]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ([1.0, float("nan"), 2.0], "row 2: missing value"),
        ([1.0, None, 2.0], "row 2: missing value"),
        (np.ma.masked_equal([1.0, 2.0, 9.0], 9), "row 3: missing value"),
        (pd.Series([1, None, 3], dtype="Int64", name="y"), "row 2, column y: missing value"),
        (pd.DataFrame({"a": VALUES, "b": np.nan}), "column b: missing value"),
        (np.array([1.0, np.inf]), "not a finite number"),
        (np.array([1j, 2]), "is not a number"),
        ([[1, 2], [3]], "differ in length"),
        ([], "no observations"),
        (3.5, "expected a path, a pandas object or an array"),
        (pd.Series(VALUES, pd.date_range("2020", periods=5).delete(2)), "not evenly spaced"),
    ],
)
def test_the_error_names_the_cause(data, cause):
    with pytest.raises(afim.InputError, match=cause):
        read_series(data)


def test_a_frames_labels_come_before_positions():
    assert read_series(pd.DataFrame([[5, 1], [2, 9], [4, 3]]), columns=1).exact() == [1, 9, 3]


def test_a_temperature_called_t_is_a_series():
    assert read_series({"T": VALUES, "rain": [3, 1, 4, 1]}).names == ("T", "rain")


def test_rows_dropped_beforehand_are_pointed_out():
    series = read_series(pd.Series([1.5, None, 4.0, 2.0, 3.0]).dropna())
    assert "do not rise in equal steps" in series.notes[0]
