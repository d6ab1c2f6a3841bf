from pathlib import Path
from types import SimpleNamespace

import pytest

import afim
from afim.validation.comparison.reproducers import shrinking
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
