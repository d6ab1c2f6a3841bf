"""The table `[derived]` is read, checked and written back."""

import pytest

import afim
from afim.algebra import elementary, formulas

AR1 = "ar = [0.5]\n[derived]\n"


def test_the_table_is_written_back():
    model = afim.loads(AR1 + 'life = "log(0.5)/log(ar.L1)"\ngap = { formula = "ar.L1 - sigma2", null = 0.5 }')
    assert model.to_dict()["derived"] == {
        "life": "log(0.5)/log(ar.L1)",
        "gap": {"formula": "ar.L1 - sigma2", "null": 0.5},
    }
    assert afim.loads(model.to_toml()) == model


def test_names_need_no_backticks():
    formula = elementary.parse("ar.L1[1, 2]*mean[2] - ma.S.L12/`a b` + 1e-3*sigma2.level^x")
    assert set(formulas.names(formula)) == {"ar.L1[1,2]", "mean[2]", "ma.S.L12", "a b", "sigma2.level", "x"}


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ('g = "1 +"', "missing at the end"),
        ('g = "tanh(ar.L1)"', "unknown function 'tanh'"),
        ('g = "2 ar"', "write products with"),
        ('g = "2*3"', "names no parameter"),
        ("g = 2", "expected a formula in quotes"),
        ("g = { null = 1 }", "expected a formula in quotes"),
        ('g = { formula = "ar.L1", null = "x" }', "null: expected a number"),
        ('g = { formula = "ar.L1", nul = 1 }', "did you mean 'null'"),
        ('"ar.L1" = "ar.L1^2"', "also the name of a parameter"),
        ('"=x" = "ar.L1"', "cannot be a name"),
    ],
)
def test_a_bad_entry_is_refused_with_its_cause(line, cause):
    with pytest.raises(afim.ModelError, match=cause):
        afim.loads(AR1 + line)
