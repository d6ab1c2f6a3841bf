"""The integrands of `integral` and `contour`, with the trapezoidal rule in place of the engine's integrator.

No free engine integrates them correctly. The Wolfram scripts have such tests in test_mathematica.py.
"""

import re
from fractions import Fraction

import known
import numpy as np
import pytest
import sympy
from alone import run_alone

import afim

pytestmark = pytest.mark.filterwarnings("ignore::afim.errors.AfimWarning")

MODELS = {
    "arma22": lambda: known.model("arma22"),
    "varma11": lambda: known.model("varma11").replace(covariance=[[2, 0.5], [0.5, 1]]),
    "armax": lambda: afim.arma(0.5, 0.2, exog={"coefficients": [1, 2], "ar": [0.3], "covariance": 3}),
    "seasonal": lambda: afim.Model({"ma": [0.4], "seasonal": {"period": 2, "ma": [-0.3]}}),
    "named": lambda: afim.Model({"ar": ["2*r", "-r^2"], "parameters": {"r": 0.4}}),
}
# Each edit prints the argument of the integrator, as a nested list in the variable t, and stops the script.
INTEGRATORS = {
    "sympy": (r"return sympy\.integrate\(.*", 'print("INTEGRAND", integrand.tolist()); sys.exit()', "angle"),
    "maxima": (
        r"integrate\(integrand, angle, 0, 2 \* %pi\) / \(2 \* %pi\)",
        '?format(true, "INTEGRAND ~a~%", string(args(integrand))), throw(false)',
        "angle",
    ),
    "octave": (r"value = int\(.*", "printf('INTEGRAND %s\\\\n', char(integrand)); exit;", "f"),
    "mathematica": (
        r"(?s)total = (Simplify\[Integrate\[total /\. |RootReduce\[).*?\];\n",
        'Print["INTEGRAND " <> text[total /. z -> turn]]; Throw[Null, "unsupported"];\n',
        "angle",
    ),
}
MARKS = {"octave": pytest.mark.slow, "sympy": pytest.mark.thorough, "maxima": pytest.mark.thorough}


def integrand_of(model, backend, method, folder):
    """The matrix that the script gives to its integrator, as a function of the frequency."""
    call, replacement, variable = INTEGRATORS[backend]
    text, count = re.subn(call, replacement, afim.script(model, backend, method), count=1)
    assert count == 1
    output = run_alone(
        backend,
        text.replace('unsupported["woxi has no', 'List["woxi has no').replace("$VersionNumber", "14"),
        folder,
    )
    printed = re.search("INTEGRAND (.*)", output)
    assert printed, output
    formula = printed[1].translate(str.maketrans("{}", "[]")).replace("%e", "E").replace("%i", "I")
    matrix = sympy.Matrix(sympy.sympify(formula.replace("turn", "exp(I*angle)")))
    return sympy.lambdify(sympy.Symbol(variable), matrix, cse=True)


@pytest.mark.parametrize("method", ["integral", "contour"])
@pytest.mark.parametrize(
    ("backend", "name"),
    [
        pytest.param(backend, name, marks=MARKS.get(backend, () if name == "armax" else pytest.mark.thorough))
        for backend in INTEGRATORS
        for name in MODELS
        if name != "named"
    ]
    + [pytest.param("sympy", "named", marks=pytest.mark.thorough)],
)
def test_the_mean_of_the_integrand_is_the_information(backend, name, method, tmp_path):
    model = MODELS[name]()
    integrand = integrand_of(model, backend, method, tmp_path)
    mean = np.mean([integrand(2 * np.pi * k / 256) for k in range(256)], axis=0)
    exact = [
        [float(Fraction(entry)) for entry in row] for row in afim.information(model).to_dict()["information"]
    ]
    np.testing.assert_allclose(mean, exact, rtol=1e-9, atol=1e-9)
    if name == "varma11":
        np.testing.assert_allclose(integrand(0.7), formula_6(np.exp(0.7j)), rtol=1e-10, atol=1e-12)


def formula_6(z):
    """P(z) ⊗ σ(z) for Example 4, with a covariance that is not the identity."""
    identity, covariance = np.eye(2), np.array([[2, 0.5], [0.5, 1]])
    a = identity + np.array([[0.6, 0.2], [0.4, -0.6]]) * z
    b = identity + np.array([[0.5, 0.76], [0.25, -0.5]]) * z
    g = np.vstack([-np.linalg.solve(a, b), identity])
    sigma = np.linalg.inv(b).T @ np.linalg.inv(covariance) @ np.linalg.inv(b).conj()
    return np.kron(g @ covariance @ g.conj().T, sigma)


@pytest.mark.parametrize("backend", INTEGRATORS)
def test_each_method_has_its_own_formula(backend):
    integral, contour = (afim.script(known.model("varma11"), backend, m) for m in ("integral", "contour"))
    assert re.search(r"(?i)kron\w*[(\[]P, sigma", integral)
    assert re.search(r"(?i)H(?: =|:) (sympy\.)?kron\w*[(\[]G, ", contour)
    assert "sigma" not in contour
