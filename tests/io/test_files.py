"""Files as people save them give the values of the clean one, or a message that names the cause."""

import zipfile

import pytest
from data_files import read_series
from flint import fmpq
from hypothesis import given
from hypothesis import strategies as st

import afim
from afim.io.cells import sheet

SALES = [1107.73, 964.5, -12.25, 1394.0]
CLEAN = "date,sales\n2020-01-01,1107.73\n2020-02-01,964.5\n2020-03-01,-12.25\n2020-04-01,1394\n"
ALONE = "1107.73\n964.5\n-12.25\n1394\n"


@pytest.fixture
def read(tmp_path):
    def call(content, **options):
        path = tmp_path / "data.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_series(path, **options)

    return call


SAME = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "code page": CLEAN.replace("sales", "Umsätze").encode("cp1252"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "thousands points": CLEAN.replace(",", ";").replace(".", ",").replace("1107", "1.107"),
    "thousands spaces": CLEAN.replace(",", ";").replace(".", ",").replace("1107", "1\u00a0107"),
    "thousands commas": CLEAN.replace("1107.73", '"1,107.73"').replace("1394", '"1,394"'),
    "currency": CLEAN.replace("01,", "01,$"),
    "typographic minus": CLEAN.replace(",-", ",−"),
    "accountant's minus": CLEAN.replace("-12.25", "(12.25)"),
    "declared separator": "sep=|\n" + CLEAN.replace(",", "|"),
    "aligned with spaces": CLEAN.replace(",", "    "),
    "trailing separators": CLEAN.replace("\n", ",\n") + ",,\n",
    "titles": "Sales report\nExported,2024-05-01\nRows,4\n\n" + CLEAN,
    "units": CLEAN.replace("sales\n", "sales\n-,-\n"),
    "totals": CLEAN + "Total,3453.98\nSource: accounts\n",
    "no header": CLEAN.partition("\n")[2],
    "one column": ALONE,
    "one column under a title": "Monthly sales, in euros\n\nsales\n" + ALONE,
    "one column under an empty field": 'Report\n""\nsales\n' + ALONE,
    "a header with a number": "PM 2.5\n" + ALONE,
    "one column of decimal commas": ALONE.replace(".", ","),
    "from NumPy": "# sales\n" + ALONE,
    "from pandas": ",0\n" + "".join(f"{k},{v}\n" for k, v in enumerate(SALES)),
    "from R": '"x"\n' + "".join(f'"{k}" {v}\n' for k, v in enumerate(SALES, 1)),
    "a label that reads as a summary": "shop,sales\n" + "".join(f"Total,{v}\n" for v in SALES),
    "a column of labels": "shop,sales\n" + "".join(f"north,{v}\n" for v in SALES),
}


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_every_spelling_gives_the_same_series(read, content):
    assert read(content).values.tolist() == [[value] for value in SALES]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (CLEAN.replace("964.5", ""), "line 3, column sales: missing value"),
        (CLEAN.replace("1107.73", "n/a"), "line 2, column sales: missing value 'n/a'"),
        (CLEAN.replace("1394", "#DIV/0!"), "line 5, column sales: missing value"),
        (CLEAN.replace("1107.73", "about 3"), "line 2, column sales: 'about 3' is not a number"),
        (CLEAN.replace("964.5", "1e999999999"), "is not a number"),
        (CLEAN.replace("964.5", "1e999"), "not a finite number"),
        (CLEAN.replace("964.5", "10²"), "is not a number"),
        (CLEAN.replace("1107.73", "1,107.73"), "line 2: has 3 fields, but the header has 2"),
        (CLEAN.replace("964.5", '"964,5"'), "not a number with a decimal point"),
        (CLEAN.replace("964.5", '"964.5'), "line 3: not a table: a quotation mark is never closed"),
        ("y\ninf\n" + ALONE, "line 2, column y: 'inf' is not a finite number"),
        ("y\nabout 12.5\n" + ALONE, "line 2: 'about 12.5' is not a number"),
        ("NA\n" + ALONE, "line 1: missing value"),
        (ALONE + "1.2.x\n", "line 5: '1.2.x' is not a number"),
        (ALONE.replace("964.5", "oops"), "line 2: 'oops' is not a number"),
        ('y\n1.5\n""\n2.5\n3.5\n', "line 3, column y: missing value"),
        ('y\n"1,234"\n"2,345"\n"1,100"\n', "ambiguous: give --decimal point to read it as 1234"),
        ("a;b\n1.234;5\n2.345;3\n1.100;4\n", "'1.234' is ambiguous"),
        ("12,5\n11,25\n13,1\n", "give --separator none to read it as '12,5', or --separator comma"),
        ("date,sales\n", "has no column of numbers"),
        ("", "it is empty"),
        (b"PK\x03\x04 cut short", "not a workbook"),
    ],
)
def test_the_error_names_the_cause(read, content, cause):
    with pytest.raises(afim.DataError) as refusal:
        read(content)
    assert cause in str(refusal.value) and "data.csv" in str(refusal.value)


def test_the_decimal_option_settles_what_is_ambiguous(read):
    assert read("12,5\n11,25\n", decimal="comma").values.tolist() == [[12.5], [11.25]]
    assert read("12,5\n11,25\n13,1\n", decimal="point").values.tolist() == [[12, 5], [11, 25], [13, 1]]
    assert read('y\n"1,234"\n"2,345"\n', decimal="point").values.tolist() == [[1234], [2345]]


def test_every_skipped_row_is_reported(read):
    notes = " ".join(read("Report\n" + CLEAN.replace("5\n2020-03", "5\n\n2020-03") + "Total,3453.98\n").notes)
    assert "line 1, above" in notes and "blank line 5" in notes and "line 8, below" in notes
    assert "If a value is missing there" in read(ALONE.replace("5\n-", "5\n\n-")).notes[1]


def test_a_missing_value_code_is_pointed_out(read):
    assert "line 2: -999 often stands for a missing value" in read("1.5\n-999\n2.5\n").notes[1]


def test_decimals_are_kept_as_typed(read):
    assert read("0.1\n0.12345678901234567890123\n").exact() == [
        fmpq(1, 10),
        fmpq(12345678901234567890123, 10**23),
    ]


def test_columns_are_chosen_by_name_position_or_range(read):
    content = "a,B,c,d\n5,2,3,4\n1,7,0,9\n4,1,8,2\n"
    assert read(content, columns=["b", 1]).values[0].tolist() == [2, 5]
    assert read(content, columns="b:d").names == ("B", "c", "d")
    for columns, cause in ("dd", "did you mean 'd'"), (5, "from 1 to 4"), (["a", 1], "twice"):
        with pytest.raises(afim.InputError, match=cause):
            read(content, columns=columns)


def test_limits(read, monkeypatch):
    with pytest.raises(afim.DataError, match="give --layout across"):
        read(2 * (",".join(["1.5"] * 5000) + "\n"))
    monkeypatch.setattr(sheet, "MAX_CELLS", 7)
    with pytest.raises(afim.DataError, match="beyond the limit of 7 cells"):
        read(CLEAN)


def workbook(path, **sheets):
    """The least XLSX file with these sheets, each a mapping from cells' addresses to their values."""

    def row(address, value):
        text = isinstance(value, str)
        inner = f' t="inlineStr"><is><t>{value}</t></is>' if text else f"><v>{value}</v>"
        return f'<row r="{address.lstrip("ABXFD")}"><c r="{address}"{inner}</c></row>'

    schema = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    listed = "".join(f'<sheet name="{name}" r:id="{name}"/>' for name in sheets)
    links = "".join(
        f'<Relationship Id="{n}" Type="{schema}/worksheet" Target="worksheets/{n}.xml"/>' for n in sheets
    )
    main = f'<Relationship Id="a" Type="{schema}/officeDocument" Target="xl/workbook.xml"/>'
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("_rels/.rels", f"<Relationships>{main}</Relationships>")
        archive.writestr(
            "xl/workbook.xml", f'<workbook xmlns:r="{schema}"><sheets>{listed}</sheets></workbook>'
        )
        archive.writestr("xl/_rels/workbook.xml.rels", f"<Relationships>{links}</Relationships>")
        for name, cells in sheets.items():
            rows = "".join(row(*item) for item in cells.items())
            archive.writestr(
                f"xl/worksheets/{name}.xml", f"<worksheet><sheetData>{rows}</sheetData></worksheet>"
            )
    return path


def test_workbooks(tmp_path):
    sales = {"A1": "Report", "B3": "sales"} | {f"B{row}": value for row, value in enumerate(SALES, 4)}
    path = workbook(
        tmp_path / "book.xlsx",
        cover={"A1": "Notes"},
        first=sales,
        second={"A1": 1.234, "A2": 987, "A3": 2.345},
    )
    series = read_series(path)
    assert (series.names, series.values[:, 0].tolist()) == (("sales",), SALES)
    assert "'first', one of 3" in series.notes[1]
    assert read_series(path, sheet="Second").values[:, 0].tolist() == [1.234, 987, 2.345]
    with pytest.raises(afim.DataError, match="did you mean 'second'"):
        read_series(path, sheet="secnd")
    with pytest.raises(afim.DataError, match="beyond the limit"):
        read_series(workbook(tmp_path / "stray.xlsx", first=sales | {"XFD1048576": 1}))


PIECES = [
    *'\n\n\n,,;\t "-.e#',
    "1990,1991,1992",
    "2001",
    "Jan",
    "1",
    "23",
    "4.5",
    "2020-01-01",
    "01/02/03",
    "date",
    "year",
    "month",
    "NA",
    "Total",
]


@given(st.lists(st.lists(st.sampled_from(PIECES), max_size=40).map("".join), min_size=10, max_size=10))
def test_any_text_is_read_or_refused(tmp_path_factory, texts):
    path = tmp_path_factory.mktemp("any") / "data.csv"
    for text in texts:
        path.write_text(text)
        try:
            series = read_series(path)
        except afim.InputError as error:
            assert "data.csv" in str(error)
        else:
            assert series.values.shape == (len(series), len(series.names))
