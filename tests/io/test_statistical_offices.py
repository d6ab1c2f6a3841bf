"""Tables laid out as statistical offices publish them. The values are made up."""

import random
import re
import shlex
import zipfile
from math import nan

import pandas as pd
import pytest
from data_files import read_series
from numpy.testing import assert_array_equal

import afim
from afim.io.reading import DataSource, read_with_inputs

RELATION = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
VALUES = [round(5 + (k * k * 37 % 101) / 10, 1) for k in range(24)]
OTHERS = [value + 20 for value in reversed(VALUES)]
YEARS = list(range(2001, 2025))
QUARTERS = [(2005 + k // 4, k % 4 + 1) for k in range(24)]
MONTHS = list(pd.date_range("2015-01", periods=24, freq="MS"))


def table(*rows, glue=","):
    return "".join(glue.join(map(str, row)) + "\n" for row in rows)


def column(form, stamps, values=VALUES):
    return "".join(form.format(t=t, v=v) + "\n" for t, v in zip(stamps, values, strict=False))


def shuffled(text):
    lines = text.splitlines(keepends=True)
    random.Random(1).shuffle(lines)
    return "".join(lines)


def interleaved(*texts):
    return "".join(map("".join, zip(*(text.splitlines(keepends=True) for text in texts), strict=True)))


def workbook(path, sheets):
    def cell(value):
        text = isinstance(value, str)
        return f'<c t="inlineStr"><is><t>{value}</t></is></c>' if text else f"<c><v>{value}</v></c>"

    numbered = list(enumerate(sheets, 1))
    link = '<Relationship Id="r{}" Target="{}" Type="' + RELATION + '/{}"/>'
    links = "".join(link.format(k, f"worksheets/{k}.xml", "worksheet") for k, _ in numbered)
    names = "".join(f'<sheet name="{name}" sheetId="{k}" r:id="r{k}"/>' for k, name in numbered)
    root = link.format(0, "xl/workbook.xml", "officeDocument")
    parts = {
        "_rels/.rels": f"<Relationships>{root}</Relationships>",
        "xl/_rels/workbook.xml.rels": f"<Relationships>{links}</Relationships>",
        "xl/workbook.xml": f'<workbook xmlns:r="{RELATION}"><sheets>{names}</sheets></workbook>',
    }
    for k, name in numbered:
        rows = "".join(f"<row>{''.join(map(cell, row))}</row>" for row in sheets[name])
        parts[f"xl/worksheets/{k}.xml"] = f"<worksheet><sheetData>{rows}</sheetData></worksheet>"
    with zipfile.ZipFile(path, "w") as archive:
        for name, text in parts.items():
            archive.writestr(name, text)
    return path


@pytest.fixture
def read(tmp_path):
    def read_text(text, **options):
        (tmp_path / "data.csv").write_text(text, encoding="utf-8")
        return read_series(tmp_path / "data.csv", gaps=True, **options)

    return read_text


def holds(series, start, values=VALUES):
    assert_array_equal(series.values, [[value] for value in values])
    assert series.dates.text(series.dates.stamps[0]) == start


QUARTER_FORMS = "{0}:{1}|{0}.{1}|{0}-{1}|{0}/{1}|{0}-T{1}|{0}K{1}|{1}Q{2:02}|{1}Q{0}|Q{1}-{2:02}|"
QUARTER_FORMS += "{0} Quarter {1}|Qtr {1} {0}|{1}. Quartal {0}|{0}-{3}|{3}/{0}|{0} Q{1} [r]"


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("form", QUARTER_FORMS.split("|"))
def test_quarters_are_read_in_order_of_time(read, form, order):
    stamps = [form.format(y, q, y % 100, ["I", "II", "III", "IV"][q - 1]) for y, q in QUARTERS]
    holds(read("obs,x\n" + column("{t},{v}", stamps[::order], VALUES[::order])), "2005-01")


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(
    ("stamps", "start"),
    [
        ([f"{y}/{(y + 1) % 100:02}" for y in range(1960, 1984)], "1960"),
        ([f"{y}-{(y + 1) % 100:02}" for y in range(1995, 2019)], "1995"),
        ([f"{y}/{y + 1}" for y in YEARS], "2001"),
        ([f"FY{y}" for y in YEARS], "2001"),
        ([f"{y}-S{s}" for y in YEARS[:12] for s in (1, 2)], "2001-01"),
        ([f"{m:%Y:%m}" for m in MONTHS], "2015-01"),
        ([f"{m.year}.{m.month}" for m in MONTHS], "2015-01"),
        ([f"{m.year + m.month / 100:g}" for m in MONTHS], "2015-01"),
        ([f"{m - pd.DateOffset(months=2):%b}-{m:%b %Y}" for m in MONTHS], "2015-01"),
    ],
)
def test_other_periods_down_and_across(read, stamps, start, order):
    holds(read("label,x\n" + column("{t},{v}", stamps[::order], VALUES[::order])), start)
    if "." not in stamps[0]:
        holds(read(table(["area", *stamps[::order]], ["North", *VALUES[::order]])), start)


def test_unknown_periods_that_run_backwards_are_reversed(read):
    stamps = [f"{term} {y}" for y in YEARS[:12] for term in ("Spring", "Fall")]
    assert read("period,x\n" + column("{t},{v}", stamps[::-1], VALUES[::-1])).values[:, 0].tolist() == VALUES


ONS = '"Title","Rate"\n"CDID","ZZZ0"\n"Source dataset ID","SIM"\n"PreUnit",""\n"Unit","%"\n'
ONS += '"Release date","19-01-2021"\n"Next release","16 February 2021"\n"Important notes",\n'
ONS += column("{t},{v}", [2015, 2016], OTHERS) + column("{t[0]} Q{t[1]},{v}", QUARTERS[:9], OTHERS)
ONS += column("{t:%Y %b},{v}", MONTHS).upper()
SDMX = "DATAFLOW,LAST UPDATE,freq,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG\n"
OECD = "REF_AREA,Reference area,TIME_PERIOD,Time period,OBS_VALUE,Observation value,UNIT_MULT,DECIMALS\n"
BIS = "FREQ:Frequency,REF_AREA:Reference area,TIME_PERIOD:Time period or range,OBS_VALUE:Observation Value\n"
KEYS = "freq,unit,geo\\TIME_PERIOD"
FLAGGED = [f"{value} {'bep'[k % 3] * (k % 2)}" for k, value in enumerate(VALUES)]
WIDE = table([KEYS, *YEARS], ["A,PC,XA", *OTHERS], ["A,PC,XB", *FLAGGED], ["A,NR,XB", *OTHERS], glue="\t")
MIXED = table(
    ["FREQ", "Area", 2015, 2016, *(f"{y}-Q{q}" for y, q in QUARTERS)],
    ["A", "North", 1.5, 2.5, *[""] * 24],
    ["Q", "North", "", "", *VALUES],
)
LONG = (
    "LOCATION,MEASURE,TIME,Value\n" + column("XA,PC,{t},{v}", YEARS) + column("XB,PC,{t},{v}", YEARS, OTHERS)
)
PUBLISHED = {
    "years above quarters": (
        table(
            ["", *(y if q == 1 else "" for y, q in QUARTERS)],
            ["Area", *(f"Q{q}" for _, q in QUARTERS)],
            ["N", *VALUES],
        ),
        {},
        "2005-01",
    ),
    "the year twice": ("v4_0,calendar-years,Time\n" + column("{v},{t},{t}", YEARS), {}, "2001"),
    "a value before a break": (
        "TIME_PERIOD,OBS_PRE_BREAK,OBS_VALUE\n" + column("{t},,{v}", YEARS).replace("2005,", "2005,3.5"),
        {},
        "2001",
    ),
    "annual means among months": (
        "Year,Period,x\n"
        + re.sub(r"(\d{4}),M12.*\n", r"\g<0>\1,M13,9.5\n", column("{t:%Y,M%m},{v}", MONTHS)),
        {},
        "2015-01",
    ),
    "a column called frequency": (
        "FREQUENCY,TIME,x\n" + column("A,{t},{v}", YEARS) + column("M,{t:%Y-%m},{v}", MONTHS, OTHERS),
        {"where": "frequency=annual"},
        "2001",
    ),
    "several frequencies": (ONS, {}, "2015-01"),
    "several frequencies, by code": (ONS, {"columns": "ZZZ0"}, "2015-01"),
    "the latest quarter below years": ("year,x\n" + column("{t},{v}", YEARS) + "2025 Q1,3.5\n", {}, "2001"),
    "update stamp": (SDMX + column("T:R(1.0),14/05/24 11:00:00,A,XA,{t},{v},", YEARS), {}, "2001"),
    "stamp beside year and month": (
        "issued,year,month,x\n" + column("2024-05-14,{t.year},{t.month},{v}", MONTHS),
        {},
        "2015-01",
    ),
    "shuffled, with attributes": (OECD + shuffled(column("XA,North,{t},,{v},,0,1", YEARS)), {}, "2001"),
    "shuffled and long": (
        OECD
        + shuffled(column("XA,North,{t:%Y-%m},,{v},,0,1", MONTHS) + column("XB,South,{t},,{v},,0,1", YEARS)),
        {"where": {"Reference area": "north"}},
        "2015-01",
    ),
    "codes with descriptions": (
        BIS
        + column("A: Annual,5X: All,{t},{v}", YEARS)
        + column("A: Annual,4T: Some,{t},{v}", YEARS, OTHERS),
        {"where": "REF_AREA=5X", "columns": "OBS_VALUE"},
        "2001",
    ),
    "codes with digits": (BIS + column("A:Annual,5X:All areas,{t},{v}", YEARS), {}, "2001"),
    "numeric codes": (
        "code,year,x\n" + column("4,{t},{v}", YEARS, OTHERS) + column("8,{t},{v}", YEARS),
        {"where": {"code": 8}},
        "2001",
    ),
    "a label written once": (
        "area,year,x\nN" + column(",{t},{v}", YEARS, OTHERS) + "S" + column(",{t},{v}", YEARS),
        {"where": "area=S"},
        "2001",
    ),
    "flags, by key": (WIDE, {"columns": ["A", "PC", "XB"]}, "2001"),
    "flags, by dimension": (WIDE, {"where": ["geo=XB", "unit=PC"]}, "2001"),
    "flags in brackets": ("year,x\n" + column("{t},{v} [p]", YEARS), {}, "2001"),
    "frequencies across": (MIXED, {"where": "FREQ=Q"}, "2005-01"),
    "the year once": (
        "Year,Month,x\n" + re.sub(r"\d{4}(?=,(?!Jan))", "", column("{t:%Y,%B},{v}", MONTHS)),
        {},
        "2015-01",
    ),
    "the year once, in one column": (
        "period,x\n" + re.sub(r"\d{4} (?!Q1)", "", column("{t[0]} Q{t[1]},{v}", QUARTERS)),
        {},
        "2005-01",
    ),
    "a total without a label": ("year,x\n" + column("{t},{v}", YEARS) + f",{sum(VALUES):.1f}\n", {}, "2001"),
    "a total above the data": ("year,x\nTotal,250.5\n" + column("{t},{v}", YEARS), {}, "2001"),
    "subtotals": (
        "month,x\n" + re.sub(r"(\d{4})-12.*\n", r"\g<0>Total \1,99.5\n", column("{t:%Y-%m},{v}", MONTHS)),
        {},
        "2015-01",
    ),
    "annual totals among quarters": (
        "year,quarter,x\n"
        + re.sub(r"(\d{4}),Q4.*\n", r"\g<0>\1,Total,40.5\n", column("{t[0]},Q{t[1]},{v}", QUARTERS)),
        {},
        "2005-01",
    ),
    "codes above the data": (
        "sasdate,x\nfactors,0\nTransform:,5\n" + column("{t.month}/1/{t.year},{v}", MONTHS),
        {},
        "2015-01",
    ),
    "a last series called Total": (
        "sex,year,x\n" + column("Males,{t},{v}", YEARS, OTHERS) + column("Total,{t},{v}", YEARS),
        {"where": "sex=Total"},
        "2001",
    ),
    "flags in columns of their own": (
        "TIME," + ",,".join(map(str, YEARS)) + "\nNorth," + ",p,".join(map(str, VALUES)) + ",p\n",
        {},
        "2001",
    ),
    "days of the year": ("TIME_PERIOD,x\n" + column("2015-D{t:03},{v}", range(32, 56)), {}, "2015-02-01"),
    "one of many rows": (
        table(["area", *YEARS], *([f"a{k}", *OTHERS] for k in range(2001)), ["z", *VALUES]),
        {"columns": "z"},
        "2001",
    ),
}


@pytest.mark.parametrize(("text", "options", "start"), PUBLISHED.values(), ids=PUBLISHED)
def test_the_series_is_read(read, text, options, start):
    holds(read(text, **options), start)


def test_another_frequency_can_be_chosen(read):
    series = read(ONS)
    assert series.names == ("Rate",) and any("--where frequency=quarterly" in note for note in series.notes)
    holds(read(ONS, where="frequency=quarterly"), "2005-01", OTHERS[:9])
    holds(read(ONS, since=2016), "2016-01", VALUES[12:])


def test_the_frequency_is_one_that_every_series_has(read):
    text = "Title,Output,Jobs\nCDID,AB,CD\n" + column(
        "{t[0]} Q{t[1]},{v},{v}", [(y + 10, q) for y, q in QUARTERS]
    )
    text += column("{t:%Y %b},,{v}", MONTHS, OTHERS)
    assert read(text, columns="AB,CD").values.T.tolist() == [VALUES, VALUES]
    holds(read(text, columns="Jobs"), "2015-01", OTHERS)
    with pytest.raises(afim.DataError, match="no frequency in common"):
        read("t,a,b\n" + column("{t},{v},", YEARS) + column("{t:%Y %b},,{v}", MONTHS))


def test_inputs_in_another_file_take_the_chosen_frequency(tmp_path):
    (path := tmp_path / "data.csv").write_text(ONS)
    series, groups = read_with_inputs(DataSource(path, where="frequency=quarterly"), None, {"exog": path})
    assert series.values[:, 0].tolist() == groups["exog"].values[:, 0].tolist() == OTHERS[:9]


def test_quarterly_values_in_monthly_rows_are_pointed_out(read):
    text = "date,x\n" + column(
        "{t:%Y-%m-%d},{v}", MONTHS, [v if k % 3 == 0 else "." for k, v in enumerate(VALUES)]
    )
    assert "consecutive values are 3 lags apart" in read(text).notes[-1]


def test_a_total_above_undated_values_is_left_out(read):
    series = read("item,x\nTotal,250.5\n" + column("shop {t},{v}", range(24)))
    assert series.values[:, 0].tolist() == VALUES and "'Total, 250.5'" in " ".join(series.notes)


def test_years_are_never_advised_as_units_of_numbered_series(read):
    with pytest.raises(afim.DataError, match=r"2 series, labelled by code .* --where code=1 reads"):
        read("year,code,x\n" + interleaved(column("{t},1,{v}", YEARS), column("{t},2,{v}", YEARS, OTHERS)))


def test_flags_are_noted_and_multipliers_are_not_flags(read):
    series = read("year\tx\n2001\t1.5 b\n2002\t: c\n2003\t2.5\n2004\t[x]\n2005\t3.5*\n")
    assert_array_equal(series.values[:, 0], [1.5, nan, 2.5, nan, 3.5])
    assert any("'1.5 b' was read as 1.5" in note for note in series.notes)
    for unit in "k", "m", "bn", "(m)":
        with pytest.raises(afim.DataError, match="is not a number"):
            read(f"year,x\n2001,1.5\n2002,2.5 {unit}\n2003,3.5\n2004,1.5\n")


@pytest.mark.parametrize("tail", ["{0:.1f}\n", "\n{0:.1f}\n", "\n{1:.2f}\n", "{0:.1f}\n{1:.2f}\n"])
def test_totals_are_left_out(read, tail):
    series = read("x\n" + column("{v}", YEARS) + tail.format(sum(VALUES), sum(VALUES) / 24))
    assert series.values[:, 0].tolist() == VALUES and "the sum or the mean" in " ".join(series.notes)


def test_a_last_value_that_equals_the_mean_or_a_small_sum_is_kept(read):
    assert len(read("x\n1\n3\n1\n3\n2\n2\n")) == len(read("x\n1\n-1\n2\n-2\n1\n1\n")) == 6


@pytest.mark.parametrize(
    "text",
    [
        LONG,
        LONG + column("XA,N R,{t},{v}", YEARS, OTHERS),
        "date,geo,x\n"
        + interleaved(column("{t:%Y-%m},A,{v}", MONTHS), column("{t:%Y-%m},B,{v}", MONTHS, OTHERS)),
        "geo,year,month,x\n"
        + column("A,{t.year},{t.month},{v}", MONTHS)
        + column("B,{t.year},{t.month},{v}", MONTHS, OTHERS),
    ],
)
def test_the_advice_for_a_long_table_gives_one_series(read, text):
    with pytest.raises(afim.DataError, match="labelled by") as error:
        read(text)
    assert "ignore" not in str(error.value)
    advice = shlex.split(str(error.value).rpartition(";")[2].removesuffix("reads the first"))
    assert read(text, where=advice[1::2]).values.tolist() == [[value] for value in VALUES]


def test_joining_series_is_never_silent(read):
    assert "joined into one series" in " ".join(read(LONG, dates="ignore").notes)
    assert "joined into one series" in " ".join(read(ONS, dates="ignore").notes)
    cycling = "id,t,x\n" + column("{t[0]},{t[1]},{v}", [(k // 6, k % 6) for k in range(24)])
    assert "labelled by id" in " ".join(read(cycling, columns="x").notes)


@pytest.mark.parametrize(
    ("where", "cause"),
    [
        ("LOCATION=XC", "known: XA, XB"),
        ("LOCATON=XA", "did you mean 'LOCATION'"),
        ("XA", "expected NAME=VALUE"),
    ],
)
def test_a_wrong_condition_is_refused(read, where, cause):
    with pytest.raises(afim.InputError, match=cause):
        read(LONG, where=where)


def test_a_header_of_years_is_not_a_series(read):
    with pytest.raises(afim.DataError, match="no data below its header"):
        read(table([KEYS, *YEARS], glue="\t"))


def test_columns_may_be_one_string_with_commas():
    assert read_series({"gas": VALUES, "heat": OTHERS}, columns="heat, gas").names == ("heat", "gas")


def test_the_sheet_with_the_data_is_chosen(tmp_path):
    contents = [["Table", "Title"], *([k, "Some rates"] for k in range(1, 12))]
    codes = [["Area", "North"], ["Area", "West"], *(["Time", str(year)] for year in YEARS)]
    north = [["Year", "North"], *zip(YEARS, VALUES, strict=True)]
    west = [
        ["Last updated:", "14/05/2024 11:00"],
        ["TIME", *(cell for year in YEARS for cell in (str(year), ""))],
        ["GEO (Labels)"],
        ["West", *(cell for value in OTHERS for cell in (value, "p"))],
        ["Special value"],
        [":", "not available"],
    ]
    path = workbook(tmp_path / "b.xlsx", {"Contents": contents, "Codes": codes, "A": north, "B": west})
    holds(read_series(path), "2001")
    holds(read_series(path, columns="West"), "2001", OTHERS)


def test_fit_and_forecast_take_where(cli, tmp_path):
    (data := tmp_path / "long.csv").write_text(LONG)
    fit = cli("fit", data, "--where", "LOCATION=XB", "--order", "1,0,0", "--json", "-o", tmp_path / "m.toml")
    assert fit.json["log_likelihood"] == afim.fit(OTHERS, (1, 0, 0)).log_likelihood
    forecast = cli("forecast", tmp_path / "m.toml", data, "--where", "LOCATION=XB", "--steps", 1)
    assert "2025" in forecast.text


def test_ignoring_the_dates_is_saved_with_the_fit(cli, tmp_path):
    stamps = [pd.Timestamp(2020, 1, 1) + pd.Timedelta(days=k * k) for k in range(24)]
    (data := tmp_path / "uneven.csv").write_text("date,x\n" + column("{t:%Y-%m-%d},{v}", stamps))
    assert cli("fit", data, "--order", "1,0,0", "--dates", "ignore", "-o", tmp_path / "m.toml").code == 0
    assert (
        "The dates are ignored, as in the fit"
        in cli("forecast", tmp_path / "m.toml", data, "--steps", 1).text
    )


def test_a_reading_option_without_effect_is_noted(read):
    notes = " ".join(read("x\n1.5\n-9\n2.5\n", missing="-99", dates="dmy").notes)
    assert "--missing had no effect" in notes and "--dates had no effect" in notes
    assert "no effect" not in " ".join(read("x\n1.5\n-9\n2.5\n", missing="-9").notes)
