"""Tables in the forms in which they are published, and the options that choose among their rows."""

from datetime import date, datetime
from math import nan

import pandas as pd
import pytest
from data_files import read_series
from numpy.testing import assert_array_equal

import afim
from afim.io.reading import DataSource, read_with_inputs

VALUES = [round(5 + (k * k * 37 % 101) / 10, 1) for k in range(36)]
MONTHS = [date(2001 + k // 12, k % 12 + 1, 1) for k in range(36)]
NAMES = [f"{month:%b}" for month in MONTHS[:12]]


def lines(form, stamps=MONTHS):
    return "".join(
        form.format(d, v, k=k, t=2001.04 + k / 12) + "\n"
        for k, (d, v) in enumerate(zip(stamps, VALUES, strict=False))
    )


def joined(*cells, glue=","):
    return glue.join(map(str, cells)) + "\n"


def by_year(width=12, glue=",", more=()):
    return "".join(
        joined(2001 + k // width, *VALUES[k : k + width], *more, glue=glue) for k in range(0, 36, width)
    )


@pytest.fixture
def path(tmp_path):
    def write(text, name="data.csv"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return write


@pytest.fixture
def read(path):
    return lambda text, **options: read_series(path(text), gaps=True, **options)


def span(series):
    return " to ".join(series.dates.text(series.dates.stamps[row]) for row in (0, -1))


MONTHLY = "date,y\n" + lines("{0:%Y-%m},{1}")
FORMS = {
    "comment block": '# Station, "north\n#\n# 1958, 3, 5\nyear,month,y\n' + lines("{0.year},{0.month},{1}"),
    "header in a comment": "# Notes\n# year month decimal y\n" + lines("{0.year} {0.month} {t:.3f} {1}"),
    "names and units in comments": "#YY MM DD y\n#yr mo dy m/s\n" + lines("{0:%Y %m %d} {1}"),
    "a comment of as many words": "% By us\n% Monthly mean values\n" + lines("{0.year} {0.month} {1}"),
    "comments among the rows": MONTHLY.replace("2002-01", "# revised, 12\n2002-01"),
    "remarks at the ends of lines": "date,y\n" + lines("{0:%Y-%m},{1}  # checked"),
    "long preamble": "Some words, and more\n" * 90 + MONTHLY,
    "table of details": "latitude,longitude\n52.5,13.4\n\n" + MONTHLY,
    "header on every page": MONTHLY.replace("2002-01", "date,y\n2002-01"),
    "numbers for names": "date,10\n" + lines("{0:%Y-%m},{1}"),
    "no header": lines("{0:%Y;%m};{t:.3f};{1}"),
    "short names": "Yr,Mo,y\n" + lines("{0.year},{0.month},{1}"),
    "day first": "Tag;Monat;Jahr;y\n" + lines("{0.day};{0:%B};{0.year};{1}"),
    "periods by letter": "Year,Period,y\n" + lines("{0.year},M{0:%m},{1}"),
    "month dot year": "Monat\ty\n" + lines("{0:%m.%Y}\t{1}"),
    "spaces in dates": "date y\n" + lines("{0:%d %b %Y} {1}"),
    "spaces in dates and no header": lines("{0:%b %Y} {1}"),
    "Fortran": "date y\n" + lines("{0:%Y-%m} {1:.5E}").replace("E", "D"),
    "months across": "Anomalies\n" + joined("Year", *NAMES, "J-D") + by_year(more=[7.5]),
    "months across, from R": joined("", *NAMES, glue=" ") + by_year(glue=" "),
    "years across and months down": joined("Month", 2001, 2002, 2003)
    + "".join(joined(name, *VALUES[k::12]) for k, name in enumerate(NAMES)),
    "dates across": joined("series", *MONTHS) + joined("y", *VALUES),
    "dates across, newest first": joined("", *MONTHS[::-1]) + joined("y", *VALUES[::-1]),
}


@pytest.mark.parametrize("text", FORMS.values(), ids=FORMS)
def test_every_form_gives_the_same_months(read, text):
    series = read(text)
    assert series.values.tolist() == [[value] for value in VALUES]
    assert span(series) == "2001-01 to 2003-12"


def test_one_line_says_what_was_read(read):
    said = read(MONTHLY).notes[0]
    assert said.startswith("Read 36 rows of 1 series (y) from ")
    assert said.endswith("data.csv, 2001-01 to 2003-12 (by date); the first value is 5.")


@pytest.mark.parametrize(
    ("header", "form", "step", "expected"),
    [
        ("year,month,day,hour", "{0.year},{0.month},{0.day},{0.hour}", "h", "2001-01-01 23:00:00"),
        ("YY,MM,DD,hh,mm", "{0:%y,%m,%d,%H,%M}", "10min", "2000-12-31 17:50:00"),
        ("date,hour", "{0:%d/%m/%Y},{0.hour}", "h", "2001-01-01 23:00:00"),
        ("year,month,day,time", "{0:%Y,%m,%d,%H:%M}", "h", "2001-01-01 23:00:00"),
        ("YEAR,DOY", "{0:%Y,%j}", "D", "2001-02-04"),
        ("year,week", "{0:%G,%V}", "7D", "2001-08-27"),
        ("year,qtr", "{0.year},Q{0.quarter}", "QS", "2009-10"),
        (None, "{0.year},{0.quarter}", "QS", "2009-10"),
        (None, "{0:%Y,%m,%d}", "D", "2001-02-04"),
    ],
)
def test_dates_in_several_columns(read, header, form, step, expected):
    stamps = pd.date_range("2000-12-31 12:00", periods=36, freq=step)
    series = read(f"{header},y\n" * bool(header) + lines(form + ",{1}", stamps))
    assert series.values.tolist() == [[value] for value in VALUES] and span(series).endswith(expected)


def test_a_measurement_is_not_a_date_component(read):
    assert read("year,mm,min\n2001,3,7\n2002,11,2\n2003,5,9\n").names == ("mm", "min")
    assert read("year,day\n2001,93\n2002,101\n2003,95\n").names == ("day",)


def test_date_components_give_uneven_times_and_can_be_inputs(path):
    source = DataSource(path("year,month,day,y\n2001,1,5,3\n2001,2,1,1\n2001,4,2,4\n"))
    series, groups = read_with_inputs(source, None, {"exog": "month"}, timed=True)
    assert (series.times.tolist(), groups["exog"].values[:, 0].tolist()) == ([0, 27, 87], [1, 2, 4])


@pytest.mark.parametrize("step", ["h", "15min", "-1h"])
@pytest.mark.parametrize(
    ("zone", "start"),
    [
        ("Europe/Berlin", "2024-03-31"),
        ("Europe/London", "2024-10-27"),
        ("America/Chicago", "2006-04-02"),
        ("Australia/Sydney", "2024-04-07"),
    ],
)
def test_daylight_saving_in_local_times_makes_no_gap(read, zone, start, step):
    stamps = pd.date_range(start, periods=36, freq=step.replace("-1", ""), tz=zone)
    order = -1 if step[0] == "-" else 1
    series = read("time,y\n" + lines("{0:%Y-%m-%d %H:%M},{1}", stamps[::order]))
    assert series.values[::order, 0].tolist() == VALUES and "daylight saving time" in series.notes[-1]
    assert series.dates.following(1) == [(stamps[-1] + stamps.freq).tz_localize(None)]


def test_an_hour_missing_on_another_night_is_a_gap(read):
    stamps = pd.date_range("2024-03-24", periods=37, freq="h").delete(2)
    assert read("time,y\n" + lines("{0},{1}", stamps)).inserted_rows == (2,)


WIDE = (
    '"Source","Indicators",\n\n'
    + joined("Country", "Code", *range(1990, 1996), "")
    + joined('"Aland, North"', "ALA", "", 2.5, 1.5, "", 4.5, "", "")
    + joined("Bland", "BLA", *VALUES[:6], "")
)


def test_a_row_is_chosen_by_any_of_its_labels(read):
    for label in "Aland, North", ["Aland", "North"], "ala", 1:
        series = read(WIDE, columns=label)
        assert_array_equal(series.values[:, 0], [2.5, 1.5, nan, 4.5])
        assert (series.names, span(series)) == (("Aland, North",), "1991 to 1994")
    with pytest.raises(afim.DataError, match="column 4, row Aland, North: 'x' is not a number"):
        read(WIDE.replace("2.5", "x"))


def test_the_layout_can_be_given(read):
    table = joined("Year", *NAMES) + by_year()
    assert read(table, layout="down").names == tuple(NAMES)
    assert read(table, columns="Feb").values[:, 0].tolist() == VALUES[1::12]
    assert span(read(by_year(4), layout="wrapped")) == "2001-01 to 2009-10"
    assert read("1.5 7 3\n2 9 4\n8 1\n", layout="wrapped").exact() == read("1.5,7,3,2,9,4,8,1").exact()
    assert read("a,1.5,7,3\nb,2,9,4\n", layout="across").values.T.tolist() == [[1.5, 7, 3], [2, 9, 4]]


def test_a_year_that_is_not_over_ends_the_series(read):
    table = joined("Year", *NAMES) + by_year() + joined(2004, 1.5, 2.5, *["***"] * 10)
    assert span(read(table)) == "2001-01 to 2004-02"


def test_columns_named_by_years_beside_dates_stay_columns(read):
    assert read("date,2030,2031,2032\n" + lines("{0},{1},{1},{1}")).names == ("2030", "2031", "2032")


def test_spaces_show_a_gap_only_in_aligned_columns(read):
    aligned = "   a     b\n 1.5  12.5\n       3.5\n11.5   4.5\n 2.5   1.5\n"
    assert_array_equal(read(aligned).values[1], [nan, 3.5])
    with pytest.raises(afim.DataError, match="line 3: has fewer fields"):
        read("a b\n1.5 12.5\n3.25\n11.5 4.5\n2.25 1.5\n")


@pytest.mark.parametrize(
    ("options", "first", "last"),
    [
        ({"rows": "3:20"}, 2, 20),
        ({"rows": (13, None)}, 12, 36),
        ({"since": 2002}, 12, 36),
        ({"until": "2002"}, 0, 24),
        ({"since": "2001Q2", "until": "2002Q1"}, 3, 15),
        ({"since": date(2001, 3, 1), "until": "Mar 2002"}, 2, 15),
        ({"until": datetime(2002, 3, 1)}, 0, 15),
    ],
)
def test_a_range_of_rows(path, options, first, last):
    fractions = "time,y\n" + "".join(f"{2001 + k / 12:.3f},{value}\n" for k, value in enumerate(VALUES))
    sources = path(MONTHLY), path(fractions, "other.csv"), pd.Series(VALUES, pd.DatetimeIndex(MONTHS))
    for data in sources:
        extras = {"exog": VALUES[::-1], "xreg": pd.Series(VALUES, pd.DatetimeIndex(MONTHS))}
        series, groups = read_with_inputs(DataSource(data, **options), None, extras)
        assert series.values[:, 0].tolist() == groups["xreg"].values[:, 0].tolist() == VALUES[first:last]
        assert groups["exog"].values[:, 0].tolist() == VALUES[::-1][first:last]
        assert series.notes[0].startswith(f"Read {last - first} of 36 rows")


def test_an_error_outside_the_range_does_not_matter(read):
    assert len(read(MONTHLY.replace("2001-02,", "2001-02,x"), since="2001-03")) == 34
    assert len(read(MONTHLY.replace("2001-02,", "2001-22,"), rows="3:")) == 34


def test_a_code_for_a_missing_value(read):
    assert_array_equal(
        read("y\n1,5\n-99,90\nM\n2,5\n", missing=[-99.9, "m"]).values[:, 0], [1.5, nan, nan, 2.5]
    )


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (MONTHLY, {"rows": "2001:2002"}, "has 36 rows of data.*--since"),
        (MONTHLY, {"rows": "9:3"}, "--rows, the last"),
        (MONTHLY, {"rows": "9"}, "expected FIRST:LAST"),
        (MONTHLY, {"since": "2030"}, "no row in the period"),
        (MONTHLY, {"since": "soon"}, "is not a date"),
        (MONTHLY, {"since": ""}, "is not a date"),
        (MONTHLY, {"until": "01/02/2002"}, "is ambiguous"),
        (MONTHLY, {"separator": "coma"}, "did you mean 'comma'"),
        (MONTHLY, {"header": 99}, "nothing in that line"),
        (MONTHLY, {"header": 0}, "from 1, or none"),
        ("country,year,y\nA,2000,1\nA,2001,5\nB,2000,3\nB,2001,2\n", {}, "2 series, labelled by country"),
        ("1.5\n2.5\n1\n", {"since": 2001}, "has no dates"),
        (FORMS["short names"].replace("2001,5,", "2001,15,"), {}, "line 6.* is not a date"),
    ],
)
def test_the_error_names_the_cause(read, text, options, cause):
    with pytest.raises(afim.InputError, match=cause):
        read(text, **options)


def test_the_header_can_be_given(read):
    assert read("1,2\n5.5,7.5\n3.5,1.5\n", header=1).names == ("1", "2")
    assert len(read("0,1\n5.5,7.5\n3.5,1.5\n", header="none", columns="1:2", dates="ignore")) == 3


@pytest.mark.parametrize("names", ['"Sales, total",a:b', "=1+1,@SUM(A1)", "+chg,-x"])
def test_odd_names_go_through_fit_simulate_and_forecast(cli, path, tmp_path, names):
    rows = afim.simulate(afim.arma(0.5), 80, seed=1).reshape(40, 2)
    data, model = path(names + "\n" + "".join(joined(*row) for row in rows)), tmp_path / "m.toml"
    arguments = "--columns", names.replace('"', ""), "--order", "1,0,0", "--method", "cls", "--rows", "2:"
    assert "Read 39 of 40 rows of 2 series" in cli("fit", data, *arguments, "-o", model).text
    assert cli("simulate", model, "-o", tmp_path / "s.csv").code == 0
    assert cli("forecast", model, tmp_path / "s.csv", "--steps", 1).code == 0


def test_a_footnote_below_few_rows_is_not_a_header(read):
    assert read("Report\nAnnual\nx,y\n1.5,2.5\n\nSource,office\n").values.tolist() == [[1.5, 2.5]]
