"""Typeset matrices and models, the caller's SymPy symbols, and the example notebook."""

import pickle
import re
from pathlib import Path

import numpy as np
import pytest
import sympy

import afim
from afim.algebra.notebook_latex import text_latex

EXAMPLES = Path(__file__).parents[2] / "examples"
phi, theta = sympy.symbols("phi theta", real=True)


@pytest.mark.parametrize(
    "model",
    [
        lambda: afim.arma(ar=phi),
        lambda: afim.arma(np.array([phi])),
        lambda: afim.arma(sympy.Matrix([[phi]])),
        lambda: afim.arma("r", parameters={"r": phi}),
        lambda: afim.arma("a").substitute(a=phi),
        lambda: afim.arma(phi, covariance=theta).substitute({theta: 2}),
        lambda: afim.arma(phi).replace(covariance=3),
        lambda: pickle.loads(pickle.dumps(afim.arma(phi))),
    ],
)
def test_a_matrix_holds_the_callers_own_symbols(model):
    information = afim.information(model())
    assert information.to_sympy().diff(phi).subs(phi, sympy.Rational(1, 2))[0] == sympy.Rational(16, 9)
    for value in (information[0, 0], information.determinant(), information.inverse().to_list()[0][0]):
        assert value.free_symbols == {phi}


def test_other_results_hold_them_too():
    model = afim.arma(phi, theta)
    assert model.values == {"ar.L1": phi, "ma.L1": theta}
    assert afim.check(model, 100, mean=1).singular_when == [phi + theta]
    assert afim.spectrum(model).variance.free_symbols == {phi, theta}
    assert afim.information(afim.arma("phi"))[0, 0].free_symbols == {sympy.Symbol("phi")}


def test_a_matrix_is_typeset_in_factors_with_its_parameters():
    text = afim.information(afim.arma(phi))._repr_latex_()
    assert r"F = \begin{pmatrix} \dfrac{1}{\left(1 - \phi\right) \left(1 + \phi\right)} \end{pmatrix}" in text
    assert r"\text{Parameters: }\text{ar.L1}" in text
    assert r"\dfrac{4}{3}" in afim.information(afim.arma(0.5))._repr_latex_()


def test_a_rounded_matrix_says_so_and_a_large_one_is_left_to_html():
    text = afim.information(afim.load(EXAMPLES / "local-level.toml"))._repr_latex_()
    assert r"F \approx" in text
    assert "rounded to 6 digits" in text
    assert afim.information(afim.arma([0] * 13))._repr_latex_() is None


def test_models_are_typeset_with_subscripts_and_matrices():
    assert r"(1 - {\phi}\,{L} + 0.25{L}^{2}) {y} = {\epsilon}" in afim.arma([phi, -0.25])._repr_latex_()
    level = afim.load(EXAMPLES / "local-level.toml")._repr_latex_()
    assert r"{\mathit{level}}_{t} = {\mathit{level}}_{t-1} + {u}_{t}" in level
    assert (
        r"r = 0.5,\quad k = 2" in afim.arma("r/k", parameters={"r": 0.5, "k": 2}, fixed=["k"])._repr_latex_()
    )
    vector = afim.arma([[0.5, "b"], [0, -0.25]])._repr_latex_()
    assert r"\text{ar.L1} = \begin{pmatrix} 0.5 & b \\ 0 & -0.25 \end{pmatrix}" in vector


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.toml")), ids=lambda path: path.stem)
def test_every_example_is_one_balanced_formula(path):
    text = re.sub(r"\\.", "", afim.load(path)._repr_latex_())
    assert (text.count("$"), text[0], text[-1]) == (2, "$", "$")
    assert text.count("{") == text.count("}")


def test_users_text_stays_text():
    assert text_latex(r"a_b $\input{x}% <i>") == (
        r"\text{a}\_\text{b }\$\backslash{}\text{input}\{\text{x}\}\%\text{ }{<}\text{i}{>}"
    )
    model = afim.arma("`sigma2.a_b[1]`", parameters={"sigma2.a_b[1]": 0.5})
    for result in (model, afim.information(model)):
        assert r"\text{sigma2.a}\_\text{b[1]}" in result._repr_latex_()


@pytest.mark.thorough
def test_the_example_notebook_runs_and_shows_typeset_results(tmp_path):
    nbformat, nbclient = pytest.importorskip("nbformat"), pytest.importorskip("nbclient")
    notebook = nbformat.read(EXAMPLES / "covariance.ipynb", as_version=4)
    nbformat.validate(notebook)
    nbclient.NotebookClient(notebook, timeout=120, resources={"metadata": {"path": str(tmp_path)}}).execute()
    shown = [output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", [])]
    [covariance] = [data for data in shown if r"V = \begin{pmatrix}" in data.get("text/latex", "")]
    assert r"\left(\phi + \theta\right)^{2}" in covariance["text/latex"]
    assert "text/html" not in covariance  # Jupyter would show that instead
