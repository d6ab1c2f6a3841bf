"""π in an angle is exported as the number, not as a symbol of that name."""

import pytest
import sympy

import afim

MODEL = """
kind = "equations"
observed = ["y"]
equations = ["y[t] = r*cos({angle})*y[t-1] + e[t]"]
noise = {{ e = 1 }}
parameters = {{ r = "r"{more} }}
"""
R = sympy.Symbol("r")


@pytest.mark.parametrize(("angle", "more"), [("2*pi/12", ""), ("pi*w", ', w = "1/6"')])
def test_sympy_and_json_give_the_information_of_an_autoregression(angle, more):
    information = afim.information(afim.loads(MODEL.format(angle=angle, more=more)))
    coefficient = R * sympy.cos(sympy.pi / 6)
    gradient = sympy.Matrix([sympy.cos(sympy.pi / 6), -sympy.pi * R / 2][: len(information.parameters)])
    expected = gradient * gradient.T / (1 - coefficient**2)

    from_json = sympy.Matrix([list(map(sympy.sympify, row)) for row in information.to_dict()["information"]])
    for matrix in (information.to_sympy(), from_json):
        assert matrix.free_symbols == {R}
        assert (matrix - expected).subs(R, 0.5).evalf().norm() < 1e-12


def test_reports_and_latex_print_pi_by_its_name():
    model = afim.loads(MODEL.format(angle="pi*w", more=', w = "1/6"'))
    information = afim.information(model)
    assert "4*r^2*tan(pi/12)^2*pi^2/" in information.to_text()
    assert r"4 r^{2} \tan(\pi/12)^{2} \pi^{2}" in information.to_latex()
    assert "in the ratio 2*r*tan(pi/12)*pi/" in afim.check(model).explanation[0]
