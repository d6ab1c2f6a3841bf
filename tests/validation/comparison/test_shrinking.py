import cmath
import math
import random
from pathlib import Path
from types import SimpleNamespace

import pytest

import afim
from afim.algebra.rational_functions import field
from afim.engines.transcript import read_entry
from afim.validation.comparison.reproducers import shrinking
from afim.validation.comparison.reproducers.integrals import mean_over_circle, traced_calls
from afim.validation.comparison.reproducers.shrinking import shrink

EXAMPLES = Path(__file__).parents[3] / "examples"


@pytest.mark.parametrize(
    "name", ["airline", "arma22", "armax", "carma43", "law", "marma11", "named-parameters", "varma11"]
)
def test_a_fault_of_every_model_shrinks_to_one_short_coefficient(name):
    trials = []
    smallest = shrink(afim.load(EXAMPLES / f"{name}.toml"), lambda model: not trials.append(model))
    (value,) = smallest.values.values()
    assert (smallest.dimension, len(str(abs(value))) <= 3, len(trials)) == (1, True, 1)


def test_what_the_fault_needs_is_kept():
    def has_complex_poles(model):
        ar = model.coefficients("box-jenkins").ar
        return len(ar) >= 2 and ar[0] ** 2 + 4 * ar[1] < 0

    smallest = shrink(
        afim.arma(["1.234", "-0.789", "0.01"], ["0.31", "0.22"], covariance=7), has_complex_poles
    )
    assert has_complex_poles(smallest)
    assert [len(str(abs(value))) <= 3 for value in smallest.values.values()] == [True, True]


def test_symbols_get_values_and_equations_keep_their_structure():
    assert not shrink(afim.arma("a", "b"), lambda _: True).symbols
    assert shrink(afim.arma("a", "b"), lambda model: bool(model.symbols)).symbols
    level = afim.load(EXAMPLES / "local-level.toml")
    assert shrink(level, lambda _: True).values == {"var_e": 1, "var_u": 1}
    assert shrink(level, lambda _: False) == level


def test_the_exact_mean_equals_the_trapezoidal_rule():
    source, z = random.Random(1), field(("z",)).symbol("z")
    for _ in range(30):
        a, b, c = (f"({source.randint(-6, 6)}/10)" for _ in range(3))
        m, n = source.randint(0, 6), source.randint(0, 2)
        text = f"(3 + z**{m})/(z**{n}*(1 + {a}*z)**2*(z - {b})*(z**2 + {c}))"
        points = [cmath.exp(2j * math.pi * k / 400) for k in range(400)]
        numerical = sum(eval(text, {"z": point}) for point in points) / 400
        assert float(mean_over_circle(read_entry(text, {"z": z}))) == pytest.approx(numerical.real, abs=1e-10)


def test_only_calls_with_a_known_value_are_listed():
    functions = ["z/(2*z - 1)/(2 - z)", "3", "3", "1/(z - 1)", "1/(z^2 - 3*z + 1)", "symA/z", "nan"]
    calls = traced_calls("\n".join(f"AFIM CALL {f} ; {f} ; 0 ; 2*pi" for f in functions))
    assert [(call.integrand, str(call.mean)) for call in calls] == [("3", "3"), (functions[0], "1/3")]


def test_the_best_model_so_far_is_kept_at_the_deadline(monkeypatch):
    trials = []
    monkeypatch.setattr(shrinking, "time", SimpleNamespace(monotonic=lambda: len(trials)))

    def is_wrong(model):
        trials.append(model)
        return len(trials) == 2

    model = afim.arma(["0.31", "0.12"], "0.42")
    assert shrink(model, is_wrong, deadline=2) == trials[1] != model
    assert shrink(model, is_wrong, deadline=2) == model
    assert len(trials) == 2
