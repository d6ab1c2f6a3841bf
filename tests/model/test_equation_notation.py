"""Equations as they are copied from papers and other programs."""

import pytest

import afim


def model(equations):
    keys = {"kind": "equations", "observed": ["y"], "noise": {"e": 1}, "parameters": {"a": 0.5}}
    return afim.Model(keys | {"equations": equations})


@pytest.mark.parametrize(
    "text",
    [
        "# the level; x = 1\ny[t] = a^2*y[t-1] + e[t]  # AR(1)",
        "y[t] = a^2*y[t-1]\n  + e[t];",
        "y[t] =\n  a^2*y[t-1] + \\\n  e[t]",
        ["y[t] = a²*y[t-1] + e[t];"],
        "y_t = a²*y_{t-1} + e_{t}",
    ],
)
def test_every_notation_gives_the_same_model(text):
    assert model(text).to_dict() == model("y[t] = a^2*y[t-1] + e[t]").to_dict()


def test_a_lag_without_braces_is_not_read_as_a_constant():
    with pytest.raises(afim.ModelError, match=r"write a lag as y\[t-1\]"):
        model("y_t = a*y_t-1 + e_t")
