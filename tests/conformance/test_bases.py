"""The reduced Gröbner basis is canonical, so every engine that has one must print FLINT's."""

import known
import linear
import pytest
import sympy

import afim
from afim.codegen.registry import backend_names, get_backend

ENGINES = [
    name for name in backend_names() if "groebner" in get_backend(name).quantities and name != "native"
]
MODELS = {
    name: lambda name=name: linear.model(name)
    for name in ("local-level-correlated", "trend-cycle", "two-components", "cyclic-svar", "one-noise")
} | {
    **{name: lambda name=name: known.model(name) for name in ("common-factor", "varma11", "armax")},
    "seasons": lambda: afim.arma([0, 0, 0, 0.5], seasonal={"period": 4, "ar": 0.2}),
    "carma": lambda: afim.carma([3, 2], [0.5]),
    "car": lambda: afim.carma(["a^2"], covariance="v", parameters={"a": 2, "v": 3}),
    "quotient": lambda: afim.arma("1/(1 + z^2)", "φ/z", parameters={"z": 2, "φ": 1}),
    "angle": lambda: afim.arma(["2*r*cos(w)", "-r^2"], parameters={"r": 0.5, "w": 1}),
    "nothing": lambda: afim.arma(0.5, parameters={"unused": 1}),
}


@pytest.mark.parametrize("problem", MODELS)
@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=pytest.mark.xdist_group(name)) for name in ENGINES]
)
def test_the_basis_is_flints(engine, name, problem):
    result = afim.compare(MODELS[problem](), [engine("native"), engine(name)], quantity="groebner")
    assert [(run.status, run.reason) for run in result.runs] == [("agree", None)] * 2


def test_a_known_basis(engine):
    keys = afim.compare(MODELS["seasons"](), [engine("native")], quantity="groebner").to_dict()
    unknowns = list(map(sympy.Symbol, keys["unknowns"]))
    solutions = sympy.solve(list(map(sympy.sympify, keys["basis"])), unknowns)
    half, fifth = sympy.Rational(1, 2), sympy.Rational(1, 5)
    assert {(0, 0, 0, half, fifth), (0, 0, 0, fifth, half)} == {
        s for s in solutions if all(v.is_real for v in s)
    }


@pytest.mark.parametrize(
    ("change", "status"),
    [
        (lambda rows: [f"[-3*({row[1:-1]})]" for row in reversed(rows)], "agree"),
        (lambda rows: [*rows[:-1], rows[-1].replace("]", " + 1]")], "differ"),
        (lambda rows: [*rows[:-1], "[0]"], "differ"),
        (lambda rows: [*rows[:-1], "[1/parP]"], "error"),
    ],
)
def test_a_transcript_may_differ_only_in_order_and_scale(engine, tmp_path, change, status):
    model, native = linear.model("two-components"), [engine("native")]
    afim.compare(model, native, quantity="groebner", keep=tmp_path)
    lines = (tmp_path / "native_linear.out").read_text(encoding="utf-8").splitlines()
    rows = iter(change([line for line in lines if line.startswith("[")]))
    (tmp_path / "edited.txt").write_text(
        "\n".join(next(rows) if line.startswith("[") else line for line in lines)
    )
    assert (
        afim.compare(model, native, quantity="groebner", transcript=tmp_path / "edited.txt").runs[-1].status
        == status
    )


def test_refusals():
    with pytest.raises(afim.InputError, match="needs numbers"):
        afim.script(afim.arma("a"), "singular", quantity="groebner")
    with pytest.raises(afim.UnsupportedError, match="no quantity groebner"):
        afim.script(afim.arma(0.5), "r", quantity="groebner")
