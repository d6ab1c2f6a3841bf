"""The exact values of traced calls."""

import cmath
import math
import random

import pytest

from afim.validation.comparison.reproducers.calls import suspect_calls


def test_the_exact_mean_equals_the_trapezoidal_rule():
    source = random.Random(1)
    for _ in range(30):
        a, b, c = (f"({source.randint(-6, 6)}/10)" for _ in range(3))
        m, n = source.randint(0, 6), source.randint(0, 2)
        text = f"(3 + z**{m})/(z**{n}*(1 + {a}*z)**2*(z - {b})*(z**2 + {c}))"
        points = [cmath.exp(2j * math.pi * k / 400) for k in range(400)]
        numerical = sum(eval(text, {"z": point}) for point in points) / 400
        (call,) = suspect_calls(f"AFIM CALL integral ; code ; ; {text} ; 0 ; 2*pi")
        assert float(*call.expected) == pytest.approx(numerical.real, abs=1e-10)


def test_only_calls_with_a_known_value_are_listed():
    functions = ["z/(2*z - 1)/(2 - z)", "3", "3", "1/(z - 1)", "1/(z^2 - 3*z + 1)", "symA/z", "nan"]
    calls = suspect_calls("\n".join(f"AFIM CALL integral ; {f} ; ; {f} ; 0 ; 2*pi" for f in functions))
    assert [(call.code, str(*call.expected)) for call in calls] == [("3", "3"), (functions[0], "1/3")]


@pytest.mark.parametrize(
    ("operation", "arguments", "right"),
    [
        ("residue", "z^3/((z - 1)^2*(z + 1)) ; 1", "5/4"),
        ("residue", "1/(z - 1) ; 2", "0"),
        ("remainder", "z^3/2 + 1 ; 2*z^2 - 1", "z/4 + 1"),
        ("product", "[[1, z], [0, 2]] ; [[z], [1/2]]", "[3*z/2, 1]"),
        ("solution", "[[2, 1], [0, 4]] ; [[1], [2]]", "[1/4, 1/2]"),
        ("adjugate", "[[1, z], [3, 2]]", "[2, -z, -3, 1, 2 - 3*z]"),
    ],
)
def test_a_call_is_suspect_only_if_its_answer_is_wrong(operation, arguments, right):
    assert suspect_calls(f"AFIM CALL {operation} ; code ; {right} ; {arguments}") == []
    assert len(suspect_calls(f"AFIM CALL {operation} ; code ; 7 ; {arguments}")) == 1
