"""Date formats, and the checks on the order and spacing of dated rows."""

from datetime import datetime

import pandas as pd
import pytest
from data_files import read_series

import afim

MONTHS = [datetime(2019 + k // 12, k % 12 + 1, 1) for k in range(6, 24)]


def values(count):
    return [float(k * k % 11) + 0.5 for k in range(count)]


@pytest.fixture
def read(tmp_path):
    def call(stamps, header="date", **options):
        path = tmp_path / "data.csv"
        rows = zip(stamps, values(len(stamps)), strict=True)
        path.write_text(f"{header};y\n" + "".join(f"{stamp};{value}\n" for stamp, value in rows))
        return read_series(path, **options)

    return call


def following(series):
    return [series.dates.text(stamp) for stamp in series.dates.following(2)]


SPELLINGS = (
    "%Y-%m-%d|%Y/%m/%d|%d/%m/%Y|%m/%d/%Y|%d.%m.%Y|%m/%d/%y|%d %b %Y|%B %d, %Y|%d-%b-%y|%b-%y|%B %Y|%Y-%m|"
    "%m/%Y|%YM%m|%Y%m|%Y%m%d|%Y.%m|%Y-%m-%dT%H:%M:%SZ|%m/%d/%Y %I:%M %p|%a, %d %b %Y|%Y年%m月"
)


@pytest.mark.parametrize("spelling", SPELLINGS.split("|"))
def test_months_in_every_spelling(read, spelling):
    stamps = [month.strftime(spelling) for month in MONTHS]
    series = read(stamps)
    assert series.names == ("y",) and following(series) == ["2021-01", "2021-02"]
    with pytest.raises(afim.DataError, match=r"line 7, column date: the rows are not evenly spaced"):
        read(stamps[:5] + stamps[6:])


@pytest.mark.parametrize(
    ("stamps", "header", "expected"),
    [
        ([(month - datetime(1899, 12, 30)).days for month in MONTHS], "date", ["2021-01", "2021-02"]),
        ([f"{month.year};{month:%b}" for month in MONTHS], "year;month", ["2021-01", "2021-02"]),
        (["2019Q3", "2019Q4", "2020Q1"], "when", ["2020-04", "2020-07"]),
        (["31.01.2020", "29.02.2020", "31.03.2020"], "Datum", ["2020-04-30", "2020-05-31"]),
        (["2018-11-30", "2018-12-31", "2019-01-31"], "date", ["2019-02-28", "2019-03-31"]),
        (["2018-02-01", "2018-03-01", "2018-04-01"], "date", ["2018-05", "2018-06"]),
        (["Okt 2020", "Nov 2020", "Dez 2020"], "Monat", ["2021-01", "2021-02"]),
        (["Nov-68", "Dec-68", "Jan-69"], "date", ["1969-02", "1969-03"]),
        ([1998, 1999, 2000], "year", ["2001", "2002"]),
        ([1949, 1949.083, 1949.167, 1949.25], "time", ["1949.333", "1949.417"]),
        (["2020-W52", "2020-W53", "2021-W01"], "week", ["2021-01-11", "2021-01-18"]),
        (["2020-01-02", "2020-01-03", "2020-01-06"], "day", ["2020-01-07", "2020-01-08"]),
        (
            ["2020-01-01;22:00", "2020-01-01;23:00"],
            "date;time",
            ["2020-01-02 00:00:00", "2020-01-02 01:00:00"],
        ),
    ],
)
def test_other_calendars(read, stamps, header, expected):
    series = read(stamps, header)
    assert series.names == ("y",) and following(series) == expected


def test_descending_dates_are_reversed_with_a_note(read):
    series = read([f"{month:%Y-%m}" for month in reversed(MONTHS)])
    assert series.values[:, 0].tolist() == values(18)[::-1]
    assert "runs backwards" in series.notes[1] and series.place(0).endswith("line 19")


@pytest.mark.parametrize(
    ("stamps", "cause"),
    [
        (["2020-01", "2020-02", "2020-02", "2020-03"], "line 4, column date: the rows are not in order"),
        (["2020-01", "2020-03", "2020-02", "2020-04"], "'2020-02' follows '2020-03'"),
        (["2020-01", "2020-02", "2020-13", "2020-04"], "'2020-13' is not a date"),
        (["2020-01", "", "2020-03", "2020-04"], "line 3, column date"),
        (["2020-06", "2020-05", "2020-03", "2020-02"], "'2020-03' follows '2020-05'"),
        ([1990, 1991, 1993, 1994], "not evenly spaced"),
    ],
)
def test_irregular_dates_are_refused_unless_ignored(read, stamps, cause):
    with pytest.raises(afim.DataError, match=cause):
        read(stamps)
    assert read(stamps, dates="ignore").values[:, 0].tolist() == values(4)


def test_holidays_are_counted_and_a_long_closure_is_refused(read):
    days = list(pd.bdate_range("2021-01-04", periods=60).strftime("%Y-%m-%d"))
    assert read(days[:10] + days[11:]).notes[1] == "Time is counted in weekdays, skipping 1 that have no row."
    with pytest.raises(afim.DataError, match="not evenly spaced"):
        read(days[:10] + days[20:])


@pytest.mark.parametrize("step", ["h", "D"])
def test_daylight_saving_makes_no_gap(step):
    index = pd.date_range("2021-03-27", periods=40, freq=step, tz="Europe/Berlin")
    assert read_series(pd.Series(values(40), index)).dates.step == pd.Timedelta(1, step)


def test_a_column_of_times(read):
    assert read([0.5, 2, 2.25], "age", time="age").times.tolist() == [0.5, 2, 2.25]
    stamps = ["01/02/2020", "01/03/2020", "01/05/2020"]
    with pytest.raises(afim.DataError, match="give --dates dmy or --dates mdy"):
        read(stamps, time="date")
    assert read(stamps, time="date", dates="dmy").times.tolist() == [0, 29, 90]
    assert read(stamps, time="date", dates="mdy").times.tolist() == [0, 1, 3]
    with pytest.raises(afim.DataError, match="line 4, column age: the times must increase"):
        read([1, 2, 2, 3], "age", time="age")
