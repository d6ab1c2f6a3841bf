"""Inside cos and sin, `pi` is the number unless [parameters] names it."""

import math

import numpy as np
import pytest

import afim


def cycle(angle, damping="", **parameters):
    c, s = f"{damping}cos({angle})", f"{damping}sin({angle})"
    return afim.Model(
        {
            "kind": "equations",
            "observed": ["y"],
            "equations": [
                "y[t] = c[t] + e[t]",
                f"c[t] = {c}*c[t-1] + {s}*d[t-1] + u[t]",
                f"d[t] = -{s}*c[t-1] + {c}*d[t-1] + v[t]",
            ],
            "noise": {"e": "h", "u": "q", "v": "q"},
            "parameters": {"h": 1, "q": 0.1, **parameters},
        }
    )


@pytest.mark.parametrize("period", [4, 12, 52.18])
def test_a_period_gives_the_errors_of_its_angle_in_radians(period):
    by_period, by_angle = cycle(f"2*pi/{period}"), cycle(f"{2 * math.pi / period:.12f}")
    assert not by_period.symbols and afim.Model(by_period.to_dict()) == by_period
    errors = [afim.check(model, n=100).standard_errors for model in (by_period, by_angle)]
    assert errors[0] == pytest.approx(errors[1], rel=1e-6)


def test_an_estimated_period_has_the_error_of_the_delta_method():
    by_period = afim.check(cycle("2*pi/p", "r*", r=0.9, p=10), n=100).standard_errors
    by_angle = afim.check(cycle("w", "r*", r=0.9, w=round(math.pi / 5, 12)), n=100).standard_errors
    assert by_period == pytest.approx(np.array(by_angle) * [1, 1, 1, 100 / (2 * math.pi)], rel=1e-6)


def test_an_algebraic_relation_is_never_taken_for_identifiability():
    """2 cos(π/3) = 1, so the two factors cancel, as they would not at any angle near it."""

    def check(angle):
        equation = f"y[t] = a*y[t-1] + e[t] - 2*cos({angle})*b*e[t-1]"
        keys = {"observed": ["y"], "equations": [equation], "noise": {"e": 1}}
        return afim.check(afim.Model({"kind": "equations", "parameters": {"a": 0.5, "b": 0.5}, **keys}))

    assert check("1.0471975512").identifiable
    with pytest.raises(afim.UnsupportedError, match="algebraic relation"):
        check("pi/3")


def test_a_parameter_named_pi_stays_a_parameter():
    named, plain = cycle("pi", "r*", r=0.9, pi=0.5), cycle("w", "r*", r=0.9, w=0.5)
    assert afim.check(named, n=100).standard_errors == afim.check(plain, n=100).standard_errors
