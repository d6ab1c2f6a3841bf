"""`--style short`: its length, its answers, its names for symbols, its refusals, and notebooks."""

import json
import re
from pathlib import Path

import known
import pytest
from alone import run_alone

import afim
from afim.errors import InputError, UnsupportedError
from afim.validation.sweeps.random_models import random_model
from afim.validation.sweeps.shapes import read_shapes

BACKENDS = ["sympy", "symengine", "mathematica", "maxima", "octave"]
ARMA22 = "determinant: 6103515625/1277343936"
EXAMPLES = Path(__file__).parents[2] / "examples"
MODELS = {
    **{
        name: lambda name=name: known.model(name) for name in ("varma11", "armax", "airline", "common-factor")
    },
    "fixed": lambda: afim.arma([0.5, 0.1], 0.3, fixed=["ar.L1"], convention="box-jenkins"),
    "seasonal-input": lambda: afim.Model(
        {
            "ar": [0.5],
            "seasonal": {"period": 2, "ma": [0.3]},
            "exog": {"coefficients": [1, 2], "ar": [0.4], "ma": [0.3], "covariance": 2},
        }
    ),
    "no-ar": lambda: afim.arma([], [-1, 0.3], exog={"coefficients": [2], "ar": [0.2]}),
    "long-numbers": lambda: afim.arma("0." + "3" * 25, exog={"coefficients": [3**34], "covariance": 7**18}),
    "symbols": lambda: afim.arma("φ", "1/2*z"),
    "one-symbol": lambda: afim.arma("φ", 0.5),
    "seasonal-varma": lambda: afim.Model(
        {
            "ar": [[[0.5, 0.1], [-0.2, 0.3]]],
            "ma": [[[0.4, -0.3], [0.1, 0.2]]],
            "seasonal": {"period": 2, "ar": [[[0.3, 0], [0.2, -0.4]]], "ma": [[[0, 0.5], [0.1, 0]]]},
            "covariance": [[2, 1], [1, 3]],
        }
    ),
}


def short(model, backend, **options):
    return afim.script(model, backend, style="short", **options)


def marks(backend, name=None):
    if backend == "octave":
        return pytest.mark.slow
    return () if backend == "symengine" or name == "varma11" else pytest.mark.thorough


@pytest.mark.parametrize(
    ("backend", "name"),
    [
        pytest.param(b, name, marks=marks(b, name))
        for b in BACKENDS
        for name in MODELS
        if (b, name) != ("mathematica", "symbols")
    ],  # too much for woxi
)
@pytest.mark.thorough
def test_the_exported_text_agrees_with_native(engine, backend, name):
    model = MODELS[name]()
    run = afim.compare(model, [engine("native"), engine(backend)], style="short").runs[-1]
    assert (run.status, run.reason) == ("agree", None)
    assert run.script == short(model, backend)


@pytest.mark.parametrize("backend", BACKENDS)
def test_length_and_width(backend):
    shapes = read_shapes(["arma", "varma", "sarma", "armax", "varmax", "varma:n=3,p=2,q=2", "symbolic"])
    for index in range(14):
        lines = short(random_model(shapes[index % 7], 1, index)[0], backend).splitlines()
        assert sum(map(bool, lines)) <= 45
        assert max(map(len, lines)) <= 100


def test_no_line_starts_with_an_assignments_equals_sign():
    for index in (13, 23):
        model, _ = random_model(read_shapes(["armax"])[0], 0, index)
        assert not re.search(r"(?m)^ *=", short(model, "mathematica"))


@pytest.mark.parametrize("backend", [pytest.param(b, marks=marks(b)) for b in BACKENDS])
def test_alone_it_prints_the_determinant_and_the_verdict(backend, tmp_path):
    output = run_alone(backend, short(known.model("arma22"), backend), tmp_path)
    assert re.search(rf"{ARMA22} *\nverdict: identifiable", output)
    assert "verdict: not identifiable" in run_alone(backend, short(afim.arma(0.5, -0.5), backend), tmp_path)


@pytest.mark.parametrize(
    ("backend", "call"),
    [
        ("sympy", "ar=[θ, a, lambda1, z1, N, phi_1]"),
        ("symengine", "ar=[θ, a, lambda1, z1, N, phi_1]"),
        ("mathematica", "ar = {\\[Theta], a, lambda, z1, N1, phi1}"),
        ("maxima", "ar: [theta, a, lambda, z1, N, phi_1]"),
        ("octave", "ar = {theta, a, lambda, z, N, phi_1}"),
    ],
)
def test_symbols_keep_their_names_where_the_language_allows(backend, call):
    assert call in short(afim.arma(["θ", "a", "lambda", "z", "N", "phi_1"]), backend)


def test_two_symbols_never_share_a_name():
    assert "ar: [theta1, theta]" in short(afim.arma(["θ", "theta"]), "maxima")
    assert "ar=[θ1, θ]" in short(afim.arma(["ϑ", "θ"]), "sympy")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([EXAMPLES / "carma21.toml"], "not this one: CARMA"),
        ([EXAMPLES / "local-level.toml"], "not this one: linear model of y"),
        ([EXAMPLES / "named-parameters.toml"], "this model has [parameters]"),
        (["--ar", 0.5, "--quantity", "spectrum"], "not the quantity spectrum"),
    ],
)
@pytest.mark.parametrize("command", [("script", "--backend", "sympy"), ("compare",)])
def test_a_model_with_no_short_form_is_refused(cli, command, arguments, cause):
    outcome = cli(*command, *arguments, "--style", "short")
    assert (outcome.code, outcome.out) == (3, "")
    assert cause in " ".join(outcome.err.split())


def test_other_refusals():
    model = afim.arma(0.5)
    with pytest.raises(UnsupportedError, match="the r backend has no short script"):
        short(model, "r")
    with pytest.raises(UnsupportedError, match="only the linear method"):
        short(model, "sympy", method="residue")
    with pytest.raises(UnsupportedError, match=r"would take \d+ lines"):
        short(afim.arma([[["1/9973"] * 9] * 9] * 3), "maxima")
    with pytest.raises(InputError, match="did you mean 'short'"):
        afim.script(model, "sympy", style="shor")
    with pytest.raises(
        InputError, match=r"cannot hold a script for the maxima backend; write \.wxm or \.mac"
    ):
        short(model, "maxima", notebook="nb")


@pytest.mark.parametrize("backend", [pytest.param(b, marks=marks(b)) for b in BACKENDS])
def test_saved_output_names_its_engine_model_and_rows(engine, backend, tmp_path):
    model, saved = afim.arma("θ", 0.5), tmp_path / "output.txt"
    output = run_alone(backend, short(model, backend), tmp_path)
    assert re.findall(r"(?m)^(\w+\.L1): ", output) == ["ar.L1", "ma.L1"]
    saved.write_text(output, encoding="utf-8")
    result = afim.compare(model, [engine("native")], transcript=saved)
    run = result.runs[-1]
    assert (run.status, run.backend, run.method, result.independent_engines) == (
        "agree",
        backend,
        "linear",
        2,
    )
    with pytest.raises(InputError, match="another model"):
        afim.compare(afim.arma("θ", 0.4), transcript=saved)


@pytest.mark.parametrize(
    ("row", "determinant", "reason"),
    [
        ("{4/3}", "4/3", None),
        ("{9/8}", "9/8", "they may have been edited"),
        ("{4/3}", "1", "the determinant is '1'"),
    ],
)
def test_a_kernels_saved_output(engine, tmp_path, row, determinant, reason):
    model, saved = afim.arma(0.5), tmp_path / "output.txt"
    heading = re.search(r"information of model \w+ by", short(model, "mathematica"))[0]
    version = "14.0.0 for Linux x86 (64-bit) (December\n \n>    13, 2023)"
    saved.write_text(
        f"{heading} {version} in 0.01 s:\nar.L1: {row}\ndeterminant: {determinant}\nverdict: identifiable\n"
    )
    result = afim.compare(model, [engine("native")], transcript=saved)
    run = result.runs[-1]
    assert (run.engine, run.status) == ("Mathematica 14.0.0", "differ" if reason else "agree")
    assert not reason or (reason in run.reason and "output.txt" in "".join(str(result).split()))


@pytest.mark.parametrize(
    ("convention", "operators"),
    [("statsmodels", "- ar_1 L - ..., B = I + ma_1"), ("box-jenkins", "- ar_1 L - ..., B = I - ma_1")],
)
def test_the_signs_are_stated(convention, operators):
    for backend in BACKENDS:
        assert f"A = I {operators}" in short(afim.arma(0.5, 0.2, convention=convention), backend)


@pytest.fixture
def notebook(cli, tmp_path):
    def write(backend, style, ending):
        path = tmp_path / f"model.{ending}"
        arguments = ("script", EXAMPLES / "arma22.toml", "--backend", backend, "--style", style, "-o", path)
        assert cli(*arguments).code == cli(*arguments).code == 0
        return path.read_text(encoding="utf-8")

    return write


@pytest.mark.thorough
@pytest.mark.parametrize(("backend", "style"), [("sympy", "short"), ("symengine", "full")])
def test_the_jupyter_notebook_is_valid_and_runs(notebook, backend, style, monkeypatch, tmp_path):
    import nbclient
    import nbformat

    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    document = nbformat.reads(notebook(backend, style, "ipynb"), as_version=4)
    nbformat.validate(document)
    nbclient.NotebookClient(document, timeout=120).execute()
    assert f"{ARMA22}\nverdict: identifiable" in "".join(output.text for output in document.cells[-1].outputs)


def test_the_jupyter_notebook_holds_the_function_and_the_call(notebook):
    cells = json.loads(notebook("sympy", "short", "ipynb"))["cells"]
    assert [cell["cell_type"] for cell in cells] == ["markdown", "code", "code"]
    code = "\n\n\n".join("".join(cell["source"]) for cell in cells[1:])
    assert code + "\n" == short(afim.load(EXAMPLES / "arma22.toml"), "sympy")


@pytest.mark.parametrize("style", ["short", "full"])
def test_the_input_cells_of_the_wolfram_notebook_run(notebook, style, tmp_path):
    # woxi parses the file, but has no Notebook or Cell.
    text = notebook("mathematica", style, "nb").replace("Notebook[", "List[").replace("Cell[", "cell[")
    program = 'cell[code_, "Input"] := Print[code];\n' + text.rstrip() + ";"
    assert ARMA22 in run_alone("mathematica", run_alone("mathematica", program, tmp_path), tmp_path)


@pytest.mark.thorough
@pytest.mark.parametrize("style", ["short", "full"])
def test_maxima_loads_the_wxmaxima_notebook(notebook, style, tmp_path):
    text = notebook("maxima", style, "wxm")
    assert text.startswith("/* [wxMaxima batch file version 1] [ DO NOT EDIT BY HAND! ]*/\n")
    assert ARMA22 in run_alone("maxima", text, tmp_path, "model.wxm")
