import contextlib

import pytest
from flint import fmpq
from hypothesis import given, settings
from hypothesis import strategies as st

import afim
from afim.algebra.rational_functions import field
from afim.codegen.names import parameter_names, symbol_names
from afim.engines.transcript import read_transcript

A = field(("a",)).symbol("a")
GOOD = "banner\r\nAFIM BEGIN 1 2\r\n[4/3, -2]\r\nAFIM END 0.25\r\nverdict: identifiable\n"


def read(text, **options):
    return read_transcript(text, (1, 2), {"symA": A}, error_marks="-- an error", **options)


def test_reads_a_result_among_other_lines():
    assert read(GOOD) == ([[fmpq(4, 3), -2]], 0.25)


@pytest.mark.parametrize(
    "form", ["1/(1 - symA^2)", "-(symA**2-1)**(-1)", "(1/2)/(1+symA) + symA/(2*symA - 2*symA^2)"]
)
def test_equal_functions_are_equal_in_any_form(form):
    assert read(GOOD.replace("4/3", form))[0][0][0] == 1 / (1 - A * A)


def test_entries_longer_than_python_reads():
    assert read(GOOD.replace("4/3", "1" + "0" * 30_000 + "/(3)"))[0][0][0] == fmpq(10) ** 30_000 / 3


def test_floats_only_from_a_floating_method():
    assert read(GOOD.replace("4/3", "1.5e-1"), exact=False)[0][0][0] == fmpq(3, 20)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("AFIM END 0.25", "out of memory", "no end mark; the engine said: .*out of memory"),
        ("AFIM BEGIN 1 2", "", "no result"),
        ("banner", "Division by 0\n -- an error.", "Division by 0"),
        ("banner", GOOD, "more than one"),
        ("BEGIN 1 2", "BEGIN 2 2", "expected a 1 × 2"),
        (", -2", "", "expected a 1 × 2"),
        ("[4/3", "warning\n[4/3", "not a row: 'warning'"),
        *(("4/3", entry, "floating-point") for entry in ("1.5", "2.", "1e5", "2*1E-5")),
        *(
            ("4/3", entry, "cannot read")
            for entry in ("", "1/0", "nan", "%pi", "sqrt(2)", "I", "4 3", "9^9^9", "symA^9999")
        ),
        ("4/3", "__import__('os')", "cannot read"),
    ],
)
def test_anything_else_is_an_error(old, new, cause):
    with pytest.raises(afim.EngineError, match=cause):
        read(GOOD.replace(old, new))


def test_unsupported_carries_its_reason():
    with pytest.raises(afim.UnsupportedError, match=r"^no poles$"):
        read("AFIM UNSUPPORTED no poles")


@settings(max_examples=500)
@given(st.integers(0, len(GOOD)), st.integers(0, 6), st.text("0139/-+*^()[], \n.esymAFIM\x00٣", max_size=8))
def test_damage_gives_a_matrix_or_an_error(start, length, text):
    with contextlib.suppress(afim.EngineError):
        rows, seconds = read(GOOD[:start] + text + GOOD[start + length :])
        assert [len(row) for row in rows] == [2]
        assert seconds >= 0


@given(st.sets(st.text("aA_1n2φΦé", min_size=1, max_size=4).filter(str.isidentifier), min_size=1))
def test_engine_names_are_distinct_letters_and_digits(names):
    safe = [*symbol_names(names).values(), *parameter_names(names).values()]
    assert len(set(safe)) == 2 * len(names)
    assert all(name.isascii() and name.isalnum() for name in safe)
