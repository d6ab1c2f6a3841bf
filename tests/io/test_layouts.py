"""Known numbers, written in any ordinary layout, come back the same, or are refused as ambiguous."""

import random
import re
from datetime import date
from decimal import Decimal

import pytest
from data_files import read_series

import afim

NAMES = ["y", "Sales", "net sales", "Umsatz, Mio", "PM 2.5", "Price ($)", "x1", "Rate (in 1,000)"]
PREAMBLES = [
    [],
    [],
    ["Quarterly report"],
    ["Table 3: Sales, costs; and more", ""],
    ["# Station 12, at 3,397 m", "#", '# He said "it may be revised; or not'],
    ["% Version 2.1", "% 12 345 678"],
]
DATES = {
    (): lambda day, k: [],
    ("date",): lambda day, k: [str(day)],
    ("Datum",): lambda day, k: [f"{day:%d.%m.%Y}"],
    ("month",): lambda day, k: [f"{day:%b %Y}"],
    ("Monat",): lambda day, k: [f"{day:%m.%Y}"],
    ("year",): lambda day, k: [str(1950 + k)],
    ("Yr", "Mo"): lambda day, k: [str(day.year), f"{day.month:02}"],
    ("obs",): lambda day, k: [str(k + 1)],
}


def written(seed):
    """A file's text, the numbers in it, and the options that say how it was written."""
    pick = random.Random(seed)
    separator, mark = pick.choice(",,;\t| "), pick.choice("..,")
    group = pick.choice(["", "", "", " ", "'", ",."[mark == ","]])
    places, size = pick.choice([0, 1, 2, 3, 3, 5]), pick.choice([1, 2, 3, 4, 5, 7])
    low = pick.choice([-(10**size), 0, 10 ** (size - 1)])
    width, stamps = pick.choice([1, 1, 2, 3]), pick.choice([(), (), (), *DATES])
    numbers = [
        [
            Decimal(pick.randrange(low * 10**places, 10 ** (size + places))).scaleb(-places)
            for _ in range(width)
        ]
        for _ in range(pick.choice([14, 30, 90]))
    ]
    trim = pick.random() < 0.3
    if group == "." and not places and separator != ";":
        group = ""  # with nothing to say otherwise, 1.234 has a decimal point

    def number(value):
        text = f"{value.normalize() if trim else value:,f}"
        return text.translate({ord(","): group, ord("."): mark})

    rows = [
        DATES[stamps](date(2001 + k // 12, k % 12 + 1, 1), k) + list(map(number, values))
        for k, values in enumerate(numbers)
    ]
    if named := pick.random() < 0.7:
        rows.insert(0, [*stamps, *pick.sample(NAMES, width)])
    trailing = separator * (pick.random() < 0.15)
    alone, always = len(rows[0]) == 1 and not trailing.strip(), pick.random() < 0.1
    glue = separator + " " * (pick.random() < 0.2)

    def field(text):
        return f'"{text}"' if always or (separator in text and not alone) else text

    lines = [glue.join(map(field, row)) + trailing for row in rows]
    above = pick.choice(PREAMBLES if named else [[], *PREAMBLES[-2:]])
    lines = above + lines + pick.choice([[], [], ["", "Source: the office of statistics"]])
    options = {"separator": "none" if alone else separator, "decimal": mark}
    if (named and pick.random() < 0.5) or "PM 2.5" in rows[0]:
        options["header"] = len(above) + 1
    return pick.choice(["\n", "\r\n"]).join([*lines, ""]), [list(map(float, row)) for row in numbers], options


def outcome(path, **options):
    try:
        return read_series(path, **options).values.tolist()
    except afim.DataError as error:
        if not re.search("is ambiguous: give --|if it is the header, give --", str(error)):
            raise
        return "ambiguous"


@pytest.mark.parametrize("batch", [0, *(pytest.param(k, marks=pytest.mark.slow) for k in (1, 2, 3))])
def test_the_same_numbers_or_an_ambiguity_error(tmp_path, batch):
    path, ambiguous = tmp_path / "data.csv", 0
    for seed in range(150 * batch, 150 * (batch + 1)):
        text, numbers, options = written(seed)
        path.write_bytes(text.encode())
        assert outcome(path, **options) == numbers, (seed, text)
        found = outcome(path)
        assert found in (numbers, "ambiguous"), (seed, text)
        ambiguous += found == "ambiguous"
    assert ambiguous < 25


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("value,\n11.037,\n9.777,\n", [[11.037], [9.777]]),
        ("Sales\n11 137\n9 777\n", [[11137], [9777]]),
        ("11 037\n9 777\n", [[11037], [9777]]),
        ("11 137\n9 777\n", "ambiguous"),
        ("Umsatz, Mio\n11,04\n9,78\n", [[11.04], [9.78]]),
        ("Umsatz, Mio\n11,4\n9,78\n", "ambiguous"),
        ("a,b\n11,4\n9,78\n", [[11, 4], [9, 78]]),
        ("# a,b\n11,4\n9,78\n", [[11, 4], [9, 78]]),
        ("1,40\n2,78\n3,15\n", [[40], [78], [15]]),
        ("Route 1234 east,5\nRoute 1234 east,3\n", [[5], [3]]),
        ("a\tb\n11 137\t5\n9 777\t3\n", [[11137, 5], [9777, 3]]),
        ("11,4\n9,78\n" * 2000 + "1.5,2\n", [[11, 4], [9, 78]] * 2000 + [[1.5, 2]]),
    ],
    ids=lambda value: str(value)[:20],
)
def test_nearly_tied_separators(tmp_path, text, expected):
    (tmp_path / "data.csv").write_text(text)
    assert outcome(tmp_path / "data.csv") == expected


def test_an_option_is_obeyed(tmp_path):
    (tmp_path / "data.csv").write_text("a,b\n11,4\n9,78\n")
    for options in {"decimal": "comma"}, {"separator": "none"}:
        assert outcome(tmp_path / "data.csv", **options) == [[11.4], [9.78]]
