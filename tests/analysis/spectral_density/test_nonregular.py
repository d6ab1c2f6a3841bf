"""Nonregular models: unit roots that depend on parameters, boundary values, and cycles."""

from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import linear
import mpmath
import numpy as np
import pytest
import sympy
from flint import fmpq_poly
from linear import written

import afim
from afim.inference.solver import Solver
from afim.model import roots
from afim.model.model import form_of

CYCLE = afim.load(Path(__file__).parents[3] / "examples" / "cycle.toml")
WALK = ("y[t] = x[t] + e[t]", "x[t] = rho*x[t-1] + u[t]")


def test_a_parameter_that_moves_a_unit_root():
    """To first order f cannot tell rho from the variance of u, and yet the data can."""
    model = written(*WALK, noise={"e": "ve", "u": "vu"}, rho=1, ve=2, vu=1)
    check, rest = afim.check(model, 100), afim.check(model.replace(fixed=["rho"]), 100)
    assert check.identifiable and check.irregular == {"rho": "moves a unit root"}
    assert check.standard_errors == [None, *rest.standard_errors]
    assert check.correlations == [[None] * 3, *([None, *row] for row in rest.correlations)]
    assert check.to_dict()["t_ratios"][0] is None and "nan" not in str(check) and "Gaussian" in str(check)
    for quantity in ("information", "identification"):
        with pytest.raises(afim.ModelError, match="rho"):
            afim.information(model, quantity=quantity)
    alone = afim.check(written("y[t] = rho*y[t-1] + e[t]", noise={"e": 1}, rho=1), 100)
    assert (alone.standard_errors, alone.correlations) == ([None], None)


def test_unit_roots_with_symbols():
    model = written(*WALK, noise={"e": "ve", "u": "vu"}, rho=1, ve="r", vu="q")
    check = afim.check(model)
    assert check.identifiable and check.to_dict()["singular_when"] is None
    assert "almost all values" in str(check)
    assert afim.check(model.replace(fixed=["rho"])).singular_when == []


def test_no_noise_at_all():
    assert afim.check(written("y[t] = y[t-1] + g*e[t]", noise={"e": 1}, g=0)).null_space == [[1]]


def test_standard_errors_allow_for_the_stationary_root_beside_a_unit_root():
    model = written("y[t] = a*y[t-1] + b*y[t-2] + e[t] + m*e[t-1]", noise={"e": 1}, a=1.5, b=-0.5, m=0.3)
    differenced = afim.check(afim.arma(0.5, 0.3), 100).standard_errors
    assert afim.check(model, 100).standard_errors == [None, None, differenced[1]]


def test_a_cointegrating_vector_and_a_loading():
    lines = ["x[t] = x[t-1] + u[t]", "y[t] = b*x[t] + s[t]", "s[t] = phi*s[t-1] + e[t]"]
    check = afim.check(written(*lines, observed=["x", "y"], noise={"u": 1, "e": 1}, b=2, phi=0.6), 100)
    assert "cointegrating" in check.irregular["b"] and check.standard_errors == [None, pytest.approx(0.08)]
    loading = written("y[t] = g*x[t] + e[t]", "x[t] = x[t-1] + u[t]", noise={"u": 1, "e": 2}, g=1)
    assert afim.information(loading).to_list() == [[4 * Fraction(5, 54)]]


def test_non_identifiability_is_found_beside_a_unit_root():
    lines = ["y[t] = a[t] + b[t]", "a[t] = p*a[t-1] + u[t]", "b[t] = q*b[t-1] + v[t]"]
    assert afim.check(written(*lines, noise={"u": 1, "v": 2}, p=1, q=1)).null_space == [[-2, 1]]
    cancelled = written("y[t] = a*y[t-1] + e[t] + m*e[t-1]", noise={"e": "v"}, a=1, m=-1, v=1)
    assert afim.check(cancelled).rank == 1
    # An all-pass filter leaves a random walk a random walk, though its root is on the circle here.
    passing = written("y[t] = y[t-1] + x[t]", "x[t] = a*x[t-1] + a*e[t] - e[t-1]", noise={"e": 1}, a=1)
    assert not afim.check(passing).identifiable


def test_a_moving_average_on_the_circle_and_beyond_it():
    model = written("y[t] = e[t] + m*e[t-1]", noise={"e": "v"}, m=-1, v=2)
    check = afim.check(model, 100)
    assert "zero of the spectral density" in check.irregular["m"]
    assert check.standard_errors == [None, pytest.approx(2 * (2 / 100) ** 0.5)]
    assert "cannot see" in afim.information(model, quantity="identification").to_dict()["notes"][0]
    right = linear.quadrature(lambda z, m, v: v * abs(1 + m * z) ** 2, [3, 2])
    assert afim.information(model.substitute(m=3)).to_numpy() == pytest.approx(right)


@pytest.mark.parametrize(("zero", "errors"), [("var_e", [None, 1469.1]), ("var_u", [15099, None])])
def test_a_variance_of_zero(zero, errors):
    check = afim.check(linear.model("local-level").substitute({zero: 0}), 2)
    assert list(check.irregular) == [zero] and "boundary" in check.warnings[0]
    assert check.standard_errors == [error and pytest.approx(error) for error in errors]


def test_unit_root_factors_and_boundary_parameters():
    monthly = form_of(linear.model("structural-monthly"))
    assert roots.unit_root_factor(monthly) == fmpq_poly([1, -1]) * fmpq_poly([1, *[0] * 11, -1])
    assert roots.unit_root_parameters(monthly) == roots.boundary_parameters(monthly) == []
    assert roots.unit_root_factor(form_of(afim.arma(0.5))) == 1
    factored = written("y[t] = (1 + a)*y[t-1] - a*y[t-2] + e[t]", noise={"e": 1}, a=0.5)
    assert roots.unit_root_parameters(form_of(factored)) == []
    assert roots.unit_root_parameters(form_of(CYCLE.substitute(rho=1))) == [0, 1]
    lines = ["y[t] = x[t] + e[t]", "x[t] = 0.5*x[t-1] + u[t]"]
    perfect = written(*lines, noise={"e": "v", "u": 1, "e,u": "c"}, v=4, c=2)
    assert roots.boundary_parameters(form_of(perfect)) == [0, 1]
    assert (
        roots.boundary_parameters(form_of(written(*lines, noise={"e": "g^2", "u": 1, "e,u": "g"}, g=2))) == []
    )
    assert roots.boundary_parameters(form_of(written(*lines, noise={"e": 0, "u": 1, "e,u": "c"}, c=0))) == [0]


def cycle(z, rho, lam, var_c, var_e):
    return var_e + var_c / 2 * sum(abs(1 - rho * np.exp(1j * w) * z) ** -2 for w in (lam, -lam))


def test_a_cycle_against_quadrature():
    right = linear.quadrature(cycle, [0.9, 0.5, 1, 2])
    assert afim.information(CYCLE).to_numpy() == pytest.approx(right, rel=1e-7)
    assert afim.check(CYCLE, 100).standard_errors == pytest.approx(linear.errors(right, 100), rel=1e-7)
    assert not afim.check(CYCLE.substitute(lam=0)).identifiable
    held = afim.information(CYCLE.replace(fixed=["lam"])).to_numpy()
    assert held == pytest.approx(np.delete(np.delete(right, 1, 0), 1, 1), rel=1e-7)


def test_every_digit_holds_at_the_angle_typed():
    """An AR(1) with the coefficient cos w has the information sin²w/(1 − cos²w) about w."""
    assert afim.information(afim.arma("cos(w)", parameters={"w": 0.5}), digits=200)[0, 0] == 1
    found = afim.information(afim.arma("r*sin(2*w)", parameters={"r": 1, "w": 0.35}, fixed=["w"]), digits=200)
    with mpmath.workdps(250):
        assert found[0, 0] == Decimal(mpmath.nstr(mpmath.tan(mpmath.mpf(7) / 10) ** 2, 200))


def test_relations_between_angles_are_exact():
    check = afim.check(afim.arma("r*cos(w)", parameters={"r": 0.5, "w": 0.5}))
    assert abs((check.null_space[0][0] - sympy.tan(sympy.S.Half) / 2).evalf(60, chop=True)) == 0
    assert sympy.sympify(check.to_dict()["null_space"][0][0]).equals(check.null_space[0][0])
    # cos 2w = 2 cos²w − 1, so AR and MA cancel at w = 0.3 and v = 0.6, and nowhere near.
    cancelling = afim.arma(
        "a*cos(v)",
        "b*(1 - 2*cos(w)^2)",
        parameters={"a": 0.5, "b": 0.5, "v": 0.6, "w": 0.3},
        fixed=["v", "w"],
    )
    assert not afim.check(cancelling).identifiable
    assert afim.check(cancelling.substitute(v="0.6" + "0" * 60 + "1")).identifiable


def test_a_symbol_as_an_angle():
    matrix = afim.information(afim.arma("r*cos(lambda)", parameters={"r": "r"}))
    entry = sympy.sympify(matrix.to_dict()["information"][0][0])
    open_angle = afim.check(afim.arma("r*sin(w)", parameters={"r": "r"}))
    assert open_angle.singular_when == [sympy.tan(sympy.Symbol("w") / 2)]
    assert "at which tan(w/2) is infinite" in str(open_angle)
    r, angle = sympy.symbols("r lambda")
    assert entry == matrix[0, 0] or entry.equals(matrix[0, 0])
    assert float(entry.subs({r: 0.5, angle: 1})) == pytest.approx(np.cos(1) ** 2 / (1 - np.cos(1) ** 2 / 4))


def test_cos_and_sin_accept_a_complex_step():
    form = form_of(CYCLE)
    values = np.array([0.8, 0.3 + 1e-20j, 1, 2])
    entry = Solver(form).factor(form.ar[0], values)[1, 1, 2]
    assert (entry.real, entry.imag * 1e20) == pytest.approx((-0.8 * np.sin(0.3), -0.8 * np.cos(0.3)))
    assert Solver(form).factor(form.ar[0])[1, 1, 1] == pytest.approx(-0.9 * np.cos(0.5), rel=1e-15)


def test_a_small_part_of_an_angle_moves_a_unit_root():
    model = written("y[t] = 2*cos(1 + d)*y[t-1] - y[t-2] + e[t]", noise={"e": "v"}, d=1e-30, v=1)
    assert afim.check(model).irregular == {"d": "moves a unit root"}
