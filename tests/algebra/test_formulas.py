import contextlib
from fractions import Fraction

import pytest
from flint import fmpq
from hypothesis import example, given, settings
from hypothesis import strategies as st

import afim
from afim.algebra import formulas, notation
from afim.algebra.evaluation import evaluate

POINT = {"a": fmpq(3, 7), "b": fmpq(-5, 2)}


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("0.1", "1/10"), (".5", "1/2"), ("5.", "5"), ("-.5e-2", "-1/200"), ("+1E3", "1000"), ("−1/7", "-1/7"),
        ("-2^2", "-4"), ("2**-1", "1/2"), ("2^3^2", "512"), ("1/2/4", "1/8"), ("1-2-3", "-4"), ("--3", "3"),
        ("2×(1+ 2)", "6"), ("-a^2", "-9/49"), ("1/(a*b)", "-14/15"), ("0^0", "1"), ("007", "7"),
    ],
)  # fmt: skip
def test_values(text, value):
    assert evaluate(formulas.parse(text), POINT) == fmpq(value)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "missing"),
        ("1+", "missing"),
        ("(1", "missing"),
        ("1)", "unexpected"),
        ("2a", "products with"),
        ("sqrt(2)", "no functions"),
        ("0,5", "with a point"),
        ("1/0", "division by zero"),
        ("0^-1", "division by zero"),
        ("2^0.5", "whole number"),
        ("2^a", "whole number"),
        ("NaN", "not a finite"),
        ("-inf", "not a finite"),
        ("1e999999999", "limit"),
        ("9^9^9^9", "limit"),
        ("(9^9999)^9999", "limit"),
        ("(" * 99 + "1" + ")" * 99, "nesting"),
        ("2^" * 99 + "1", "nesting"),
        ("1" * 30_000, "digits"),
        ("9^9999*" * 99 + "1", "digits"),
        ("٣", "unexpected"),
        ("a²", "unexpected"),
        ("__import__('os')", "unexpected"),
        ("a" * 200, "longer"),
        ("1e" + "0" * 200 + "99999", "limit"),
    ],
    ids=lambda value: value[:16],
)
def test_refusals(text, cause):
    with pytest.raises(afim.InputError, match=cause):
        formulas.parse(text)


@pytest.mark.parametrize(
    "text", ["a^9999", "(a+b+c+d+e+f+g+h)^100", "(a+b+c+d)^30*(e+f+g+h)^30", "((a^99)^99)^99"]
)
def test_expression_growth_is_limited(text):
    with pytest.raises(afim.ModelError, match="limit"):
        afim.arma(text)


def sentences():
    def grow(part):
        return st.one_of(
            st.tuples(part, st.sampled_from("+-*/"), part).map("".join),
            part.map("({})".format),
            part.map("-{}".format),
            st.tuples(part, st.integers(-3, 3)).map(lambda pair: "({})**{}".format(*pair)),
        )

    return st.recursive(st.sampled_from(["a", "b", "2", "3", "7"]), grow, max_leaves=10)


@settings(max_examples=300)
@given(sentences())
def test_reads_as_python_does_and_prints_back(text):
    exact = "".join(f"F({c})" if c.isdigit() else c for c in text)
    try:
        expected = eval(exact, {"F": Fraction, "a": Fraction(3, 7), "b": Fraction(-5, 2)})
    except ZeroDivisionError:
        with pytest.raises(afim.InputError, match="division by zero"):
            evaluate(formulas.parse(text), POINT)
        return
    formula = formulas.parse(text)
    assert str(evaluate(formula, POINT)) == str(expected)
    assert str(evaluate(formulas.parse(notation.write(formula)), POINT)) == str(expected)


@settings(max_examples=500)
@given(st.one_of(st.text("0129.e+-*/^() ab_,−", max_size=14), st.text(max_size=6)))
@example("a/(a-a)")
@example("(a-a)^0")
def test_any_text_is_a_model_or_a_refusal(text):
    with contextlib.suppress(afim.ModelError):
        model = afim.arma(text)
        assert afim.loads(model.to_toml()) == model
