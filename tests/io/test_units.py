"""Long tables of independent units."""

from math import nan

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_equal

import afim
from afim.io.reading import DataSource

DIARY = "day,beep,mood\n1,1,57\n1,2,56\n1,3,47\n2,2,46\n2,3,48\n3,1,50\n3,3,41\n4,1,52\n4,2,44\n"
MOODS = [[57, 56, 47], [nan, 46, 48], [50, nan, 41], [52, 44]]


@pytest.fixture
def source(tmp_path):
    def open_text(text, **options):
        (tmp_path / "data.csv").write_text(text)
        return DataSource(tmp_path / "data.csv", **options)

    return open_text


def first_series(panel):
    return [values[:, 0].tolist() for values in panel.values]


def test_a_diary_is_refused_as_one_series_with_the_option_that_reads_it(source):
    with pytest.raises(
        afim.DataError, match=r"4 series, labelled by day \(1, 2, 3, 4\).*--unit day --time beep"
    ) as error:
        source(DIARY).read(None)
    assert "ignore" not in str(error.value)


def test_nights_between_clock_times_are_not_to_be_joined(source):
    text = "date,time,y\n" + "".join(
        f"2024-03-1{d},{h}:00,{d * h % 7}.5\n" for d in (3, 4, 5) for h in (10, 13, 16)
    )
    with pytest.raises(
        afim.DataError, match=r"--unit date --time time takes each day as an independent unit$"
    ):
        source(text).read(None, gaps=True)
    assert [len(values) for values in source(text).read_units(None, "date", time="time").values] == [3, 3, 3]


@pytest.mark.parametrize("time", ["beep", None])
def test_row_1_is_the_earliest_time_and_an_absent_row_is_a_gap(source, time):
    panel = source(DIARY).read_units(None, "day", time=time)
    assert (panel.names, panel.labels, panel.rows) == (("mood",), ("1", "2", "3", "4"), 3)
    assert_equal(first_series(panel), MOODS)
    assert panel.lines[2].tolist() == [7, 0, 8]


@pytest.mark.parametrize(
    "times",
    [
        (0, 6, 18),
        ("2020-01", "2020-02", "2020-04"),
        ("2019Q4", "2020Q1", "2020Q3"),
        ("9:00", "11:00", "15:00"),
    ],
)
def test_a_time_that_no_unit_has_is_a_gap_whatever_the_order_of_the_rows(source, times):
    text = "id,when,y\nb,{2},4.5\na,{1},2.5\nb,{1},3.5\na,{0},1.5\n".format(*times)
    panel = source(text).read_units("y", "id", time="when")
    assert_equal(first_series(panel), [[nan, 3.5, nan, 4.5], [1.5, 2.5]])


def test_units_may_have_several_labels_inputs_and_a_condition():
    rows = [
        (arm, who, day, k, k * k + day / 2, k % 2)
        for arm in "xy"
        for who in "ab"
        for day in (1, 2)
        for k in (1, 2)
    ]
    frame = pd.DataFrame(rows, columns=["arm", "who", "day", "beep", "y", "dose"])
    panel = DataSource(frame, where={"arm": "y"}).read_units(None, "who,day", time="beep", inputs="dose")
    assert (panel.names, panel.labels) == (("y", "dose"), ("a, 1", "a, 2", "b, 1", "b, 2"))
    assert panel.values[3].tolist() == [[2, 1], [5, 0]]


def test_without_times_the_rows_of_a_unit_are_consecutive(source):
    panel = source("id,y\na,1.5\nb,2.5\na,0.5\nb,3.5\nb,1.5\n").read_units(None, "id")
    assert first_series(panel) == [[1.5, 0.5], [2.5, 3.5, 1.5]] and "consecutive" in panel.notes[1]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (DIARY + "2,3,40\n", "line 11, column beep: day '2' already has this time, in line 6"),
        (DIARY + ",3,40\n", "line 11, column day: the row has no label"),
        (DIARY + "5,,40\n", "line 11, column beep: missing value"),
        (DIARY + "5,3.37,40\n", "evenly spaced grid"),
        (DIARY + "5,99999999,40\n", "beyond the limit"),
    ],
)
def test_the_error_names_the_cause(source, text, cause):
    with pytest.raises(afim.DataError, match=cause):
        source(text).read_units("mood", "day", time="beep")


def long_table(header, label=str, by_wave=False):
    pairs = sorted(((i, w) for i in range(1, 6) for w in range(1, 5)), key=lambda pair: pair[by_wave])
    rows = [(label(i), w, (7 * i + 3 * w) % 11 / 4) for i, w in pairs]
    numbered = header.count(",") == 3
    return "\n".join([header, *(",".join(map(str, (k, *row)[not numbered :])) for k, row in enumerate(rows))])


@pytest.mark.parametrize(
    "text",
    [
        long_table("id,wave,y"),
        long_table("id,wave,y", by_wave=True),
        long_table("id,wave,y", label="p{}".format),
        long_table("id,week,y"),
        long_table("obs,id,wave,y"),
    ],
    ids=["plain", "sorted-by-wave", "text-labels", "counter-named-as-a-time", "row-numbers"],
)
def test_labels_with_a_counter_are_not_read_as_series(source, text):
    with pytest.raises(
        afim.DataError, match=r"5 series, labelled by id .*--unit id (--time wave )?takes them"
    ):
        source(text).read(None)
    panel = source(text).read_units(None, "id")
    assert (panel.names, len(panel.labels), panel.rows) == (("y",), 5, 4)


def test_a_data_frame_of_units_is_refused_too(tmp_path):
    (tmp_path / "data.csv").write_text(long_table("id,wave,y"))
    with pytest.raises(afim.DataError, match="--unit id"):
        afim.fit(pd.read_csv(tmp_path / "data.csv"), (1, 0, 0))


def test_named_columns_are_read_despite_labels(source):
    data = source(long_table("id,wave,y"))
    assert "--unit id" in data.read("y").notes[-1]
    assert data.read(["id", "wave", "y"]).names == ("id", "wave", "y")


def test_series_of_counts_dummies_and_trends_are_not_taken_for_units(source):
    random = np.random.default_rng(0)
    tables = [random.poisson(mean, (rows, 3)) for mean in (0.5, 2, 5) for rows in (12, 40) for _ in range(20)]
    t = np.arange(24)
    noise = random.normal(size=24)
    tables += [np.c_[t >= 12, t, noise], np.c_[t // 6, t // 2, noise], np.c_[t >= 12, t % 4, noise]]
    for table in tables:
        text = "a,b,c\n" + "\n".join(",".join(f"{x:g}" for x in row) for row in table)
        assert source(text).read(None).names == ("a", "b", "c")


def test_dated_rows_are_one_series_whatever_else_they_hold(source):
    text = "year,term,stage,y\n" + "".join(f"{2000 + k},{k // 4},{k % 4},{k * k % 7}.5\n" for k in range(16))
    assert source(text).read(None).names == ("term", "stage", "y")


def test_a_label_is_neither_a_missing_value_nor_split_by_its_digits(source):
    with pytest.raises(afim.DataError, match="line 3, column day: the row has no label"):
        source(DIARY.replace("1,2,56", "NaN,2,56")).read_units(None, "day")
    assert len(source(DIARY.replace("1,2,56", "\uff11,2,56")).read_units(None, "day").labels) == 4
    assert source("geo,y\nNA,1\nNA,2\nFR,4\nFR,3\n").read_units("y", "geo").labels == ("NA", "FR")


@pytest.mark.parametrize(("slip", "rows"), [("Frnace", 1), ("france", 2)])
def test_a_mistyped_label_is_pointed_out(source, slip, rows):
    text = "geo,t,y\n" + "".join(f"{geo},{t},{t % 3}.5\n" for geo in ("Spain", "France") for t in range(6))
    assert "Check for mistyped" not in " ".join(source(text).read_units("y", "geo").notes)
    note = source(text.replace("France", slip, rows)).read_units("y", "geo").notes[-1]
    assert "Check for mistyped" in note and f"'{slip}' (line 8)" in note


@pytest.mark.parametrize("form", ["{0}.0,{1}.0,{2}", "{0},{2},{1}"])
def test_the_counter_may_have_decimals_or_be_the_last_column(source, form):
    header, *rows = (form.format(*line.split(",")) for line in DIARY.splitlines())
    data = source("\n".join([header.replace(".0", ""), *rows]))
    with pytest.raises(afim.DataError, match="--unit day --time beep"):
        data.read(None)
    panel = data.read_units(None, "day")
    assert_equal((panel.names, first_series(panel)), (("mood",), MOODS))
