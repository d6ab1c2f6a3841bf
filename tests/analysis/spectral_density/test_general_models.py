"""Identifiability and information of general models, against known values, ARMA results and quadrature."""

import pickle
from decimal import Decimal
from fractions import Fraction

import known
import linear
import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from linear import written

import afim
from afim.algebra import formulas, notation
from afim.model.model import form_of


def span(vectors):
    return sympy.Matrix([[sympy.Rational(str(v)) for v in vector] for vector in vectors]).rref()[0]


@pytest.mark.parametrize("name", linear.NAMES)
def test_known_systems(name):
    model, expected = linear.model(name), linear.expected(name)
    check, vectors = afim.check(model, 100), expected["null_space_spanned_by"]
    assert (check.parameters, check.rank) == (expected["parameters"], expected["rank"])
    assert check.generic_rank == check.rank
    assert span(check.null_space) == span(vectors)
    errors = expected.get("standard_errors_at_100")
    assert check.standard_errors == (errors and pytest.approx(errors, rel=1e-7))
    still = [p for i, p in enumerate(check.parameters) if all(vector[i] == "0" for vector in vectors)]
    assert check.identifiable_parameters == still
    assert afim.check(model.replace(fixed=check.to_fix)).identifiable
    kin = afim.information(model, quantity="identification")
    assert kin.exact and span(kin.to_sympy().nullspace()) == span(vectors)
    assert str(pickle.loads(pickle.dumps(check))) == str(check)


def as_equations(model):
    """The same model, with a latent variable between each two factors and each input observed."""
    form = form_of(model)
    names = {name: f"p{index}" for index, name in enumerate(form.parameters)}
    size, inputs = form.dimension, len(form.input_covariance)

    def applied(factor, series, row):
        terms = [f"{series}{row}[t]"] * factor.first_lag + [
            f"{factor.sign}*({notation.write(formulas.substitute_names(entry, names))})"
            f"*{series}{column}[t-{lag}]"
            for index, grid in enumerate(factor.formulas)
            for lag in [(index + factor.first_lag) * factor.period]
            for column, entry in enumerate(grid[row])
        ]
        return " + ".join(terms)

    lines = []

    def chain(factors, series, count):
        for factor in reversed(factors):
            lines.extend(f"{series}_{r}[t] = {applied(factor, series, r)}" for r in range(count))
            series += "_"
        return series

    left, right = chain(form.ar, "y", size), chain(form.ma, "e", size)
    driven = [f" + {applied(form.exog, 'x', r)}" if form.exog else "" for r in range(size)]
    lines += [f"{left}{r}[t] = {right}{r}[t]{driven[r]}" for r in range(size)]
    left, right = chain(form.input_ar, "x", inputs), chain(form.input_ma, "u", inputs)
    lines += [f"{left}{r}[t] = {right}{r}[t]" for r in range(inputs)]
    noise = {
        f"{stem}{r},{stem}{c}": notation.write(formulas.substitute_names(entry, names))
        for stem, grid in (("e", form.covariance_formulas), ("u", form.input_covariance_formulas))
        for r, row in enumerate(grid)
        for c, entry in enumerate(row[: r + 1])
    }
    observed = [f"y{r}" for r in range(size)] + [f"x{r}" for r in range(inputs)]
    values = dict(zip(names.values(), map(notation.write, form.parameter_formulas), strict=True))
    return afim.equations(lines, observed=observed, noise=noise, parameters=values)


@pytest.mark.parametrize("name", known.NAMES)
def test_released_models_written_as_equations_give_their_answers(name):
    model = known.model(name)
    twin = as_equations(model)
    answer = [[Fraction(entry) for entry in row] for row in known.expected(name)["information"]]
    assert afim.information(twin).to_list() == answer
    first, second = afim.check(model, 100), afim.check(twin, 100)
    assert (first.null_space, first.standard_errors) == (second.null_space, second.standard_errors)
    kin = afim.information(model, quantity="identification")
    assert kin.to_list() == afim.information(twin, quantity="identification").to_list()


def test_equations_agree_with_symbols_and_with_degree_reduction():
    model = afim.arma("a", "b")
    twin = as_equations(model)
    matrix = afim.information(twin, method="soderstrom")
    assert matrix.to_list() == afim.information(model).to_list()
    assert "assumed to keep the model invertible" in matrix.to_dict()["notes"][0]
    assert sympy.sympify("a + b") in afim.check(twin).singular_when


def test_rational_where_it_can_be_and_certain_digits_elsewhere():
    level = linear.model("local-level")
    rational = afim.information(level.substitute(var_e=2, var_u=1), digits=3)
    assert rational.to_dict()["information"] == [["7/108", "1/27"], ["1/27", "5/54"]]
    assert rational.exact and rational.to_dict()["decimals"][0] == ["0.0648", "0.0370"]
    found = afim.information(level.substitute(var_e=1, var_u=1), digits=300)
    assert not found.exact
    assert found[0, 1] == Decimal(str((1 / (5 * sympy.sqrt(5))).evalf(300)))
    assert pickle.loads(pickle.dumps(found)).determinant() == found.determinant()
    plain = afim.information(level)
    assert plain.determinant() == pytest.approx(np.linalg.det(plain.to_numpy()), rel=1e-12)
    assert afim.information(linear.model("local-level-correlated").substitute(c=0.25)).determinant() == 0
    # A common scale leaves the irrational zeros where they are.
    scaled = level.replace(noise={"e": "s", "u": "s"}, parameters={"s": 3})
    assert afim.information(scaled).to_list() == [[Fraction(1, 18)]]


def test_a_zero_of_the_spectrum_very_near_the_circle():
    """For the local level the mean has a closed form: that of 1/f is 1/√(u² + 4ue)."""
    e, u = sympy.symbols("e u")
    curvature = -sympy.diff(1 / sympy.sqrt(u**2 + 4 * u * e), u) / 2
    found = afim.information(linear.model("local-level").substitute(var_e=1, var_u="1e-30"), digits=40)
    assert found[1, 1] == Decimal(str(curvature.subs({e: 1, u: sympy.Rational(1, 10**30)}).evalf(40)))


TENTHS = st.integers(-4, 4).map(lambda k: k / 10)


@settings(max_examples=20)
@given(
    st.lists(TENTHS, min_size=8, max_size=8),
    st.sampled_from(["none", "scale", "sum", "product"]),
    st.booleans(),
)
def test_random_systems_with_planted_redundancies(draws, plant, integrated):
    """Two series, of which one may have a unit root, a latent factor, feedback and correlated noises."""
    offsets = {"g": 1, "h": 2, "k": 0, "phi": 0.05, "m": 0, "ve": 1, "vd": 2, "c": 0}
    values = {
        name: round(offset + draw, 2) for (name, offset), draw in zip(offsets.items(), draws, strict=True)
    }
    loading, variance, shock = {
        "product": ("g*x", "ve", 1),
        "sum": ("g", "ve + x", 1),
        "scale": ("g", "ve", "x"),
    }.get(plant, ("g", "ve", 1))
    values |= {"x": 1.5} if plant != "none" else {}
    model = written(
        f"a[t] = {loading}*f[t] + k*b[t] + e[t]",
        "b[t] = h*f[t-1] + d[t] + m*d[t-1] + 0.25*a[t-2] - 0.25*k*b[t-2]"
        if not integrated
        else "b[t] = b[t-1] + h*f[t-1] + d[t] + m*d[t-1]",
        "f[t] = phi*f[t-1] + u[t]",
        observed=["a", "b"],
        noise={"e": variance, "d": "vd", "e,d": "c", "u": shock},
        fixed=["k"] * integrated,
        **values,
    )

    def density(z, *free):
        v = values | dict(zip(model.parameters, free, strict=True))
        one, zero = np.ones_like(z), np.zeros_like(z)
        second = [zero, 1 - z] if integrated else [-0.25 * z**2, 1 + 0.25 * v["k"] * z**2]
        a = [
            [one, -v["k"] * one, -eval(loading, {}, v) * one],
            [*second, -v["h"] * z],
            [zero, zero, 1 - v["phi"] * z],
        ]
        b = [[one, zero, zero], [zero, 1 + v["m"] * z, zero], [zero, zero, one]]
        gain = np.linalg.solve(np.moveaxis(np.array(a), -1, 0), np.moveaxis(np.array(b), -1, 0))[:, :2]
        noise = [[eval(variance, {}, v), v["c"], 0], [v["c"], v["vd"], 0], [0, 0, eval(str(shock), {}, v)]]
        return gain @ np.array(noise) @ gain.conj().transpose(0, 2, 1)

    right = linear.quadrature(density, [values[name] for name in model.parameters], 256)
    assert afim.information(model).to_numpy() == pytest.approx(right, abs=1e-7)
    check = afim.check(model, 100)
    assert check.rank == np.linalg.matrix_rank(right, tol=1e-12)
    assert plant == "none" or "x" not in check.identifiable_parameters
    for vector in check.null_space:
        assert right @ np.array(vector, dtype=float) == pytest.approx(0, abs=1e-6)
    if check.identifiable:
        assert check.standard_errors == pytest.approx(linear.errors(right, 100), rel=1e-4)


def test_the_identification_matrix_is_the_stated_mean():
    def differenced(z, p1, p2, vu, ve, cv):
        cycle = (1 - z) / (1 - p1 * z - p2 * z**2)
        return vu + ve * abs(cycle) ** 2 + 2 * cv * cycle.real

    model = linear.model("trend-cycle")
    slopes = linear.changes(differenced, list(model.values.values()))[1][..., 0, 0]
    found = afim.information(model, quantity="identification")
    assert found.to_numpy() == pytest.approx(slopes @ slopes.T / slopes.shape[1], rel=1e-8)
    assert found.to_dict()["quantity"] == "identification" and "information" not in found.to_dict()


def test_rank_at_the_values_is_distinguished_from_generic_rank():
    check = afim.check(linear.model("ar-plus-noise").substitute(phi=0))
    assert (check.rank, check.generic_rank, check.identifiable_parameters) == (2, 3, ["phi"])
    assert "at almost all values it is identifiable" in " ".join(check.explanation)
    assert "changes the hidden f1 and f2" in afim.check(linear.model("two-factors")).explanation[0]


def test_symbols_in_a_model_with_latent_variables():
    model = linear.model("ar-plus-noise").substitute(phi="a", var_u="q")
    assert set(afim.check(model).singular_when) == set(sympy.symbols("a q"))
    kin = (
        afim.information(model, quantity="identification")
        .to_sympy()
        .subs({"a": sympy.Rational(7, 10), "q": sympy.S.Half})
    )
    assert kin == afim.information(linear.model("ar-plus-noise"), quantity="identification").to_sympy()
    with pytest.raises(afim.UnsupportedError, match="give the symbols values"):
        afim.information(model)
    lost = afim.check(linear.model("trend-cycle-ar1").substitute(p1="p"))
    assert [sympy.expand(v) for v in lost.null_space[0]] == [0, 0, -1 - sympy.Symbol("p"), 1]


def test_more_series_than_noises():
    model = linear.model("one-noise").replace(fixed=["g"])
    check = afim.check(model, 100)
    assert (check.identifiable, check.standard_errors, check.correlations) == (True, None, None)
    assert "no information matrix" in " ".join(str(check).split())
    with pytest.raises(afim.ModelError, match="more series than independent noises"):
        afim.information(model)


def test_a_covariance_with_parameters_in_a_released_kind():
    grid = [["v", "c"], ["c", "w"]]
    model = afim.arma(
        [["a", 0.1], [0, "c"]], covariance=grid, parameters={"a": 0.5, "v": 2, "c": 0.3, "w": 1}
    )
    assert afim.information(model).to_list() == afim.information(as_equations(model)).to_list()
    assert afim.check(model, 9).standard_errors == afim.check(as_equations(model), 9).standard_errors
    for values in ({"a": 0.5, "v": 2, "w": 3}, {"a": "a", "v": 2, "w": 3}):
        assert afim.check(afim.arma("a", covariance="v*w", parameters=values)).null_space == [
            [0, Fraction(-2, 3), 1]
        ]


def test_a_continuous_path_determines_its_variance():
    check = afim.check(afim.carma("a", covariance="v", parameters={"a": 2, "v": 3}), 100)
    assert check.standard_errors == [pytest.approx(0.2), None]
    # With covariance · b² known, v is a function of b.
    model = afim.carma([3, "a"], "b", covariance="v", parameters={"a": 2, "b": 0.25, "v": 3})
    a, b = afim.check(model.replace(fixed=["v"]), 100).standard_errors
    assert afim.check(model, 100).standard_errors == pytest.approx([a, b, 2 * 3 / 0.25 * b])
    with pytest.raises(afim.ModelError, match="b and v is infinite"):
        afim.information(model)


def test_the_command_line(cli, tmp_path):
    path = linear.FOLDER / "local-level.toml"
    matrix = cli("matrix", path, "--set", "var_e=1", "--set", "var_u=1", "--digits", 5, "--json").json
    assert (matrix["exact"], matrix["information"][0][1]) == (False, "0.089443")
    assert cli("matrix", path, "--quantity", "identification", "--json").json["matrix"] == [
        ["6", "2"],
        ["2", "1"],
    ]
    for form, power in (("text", "e-9"), ("csv", "e-9"), ("latex", r"\times 10^{-9}")):
        assert power in cli("matrix", path, "--format", form, "--determinant").out
    assert cli("matrix", path, "--digits", 0).code == 2
    assert cli("check", path, "--set", "var_u=0", "--n", 100, "--html", tmp_path / "page.html").code == 0
    assert "boundary" in (tmp_path / "page.html").read_text(encoding="utf-8")


def test_digits_reach_csv_and_latex():
    found = afim.information(afim.arma(0.3), digits=5)
    assert found.to_csv().splitlines()[1] == "ar.L1,1.0989"
    assert "  1.0989\n" in found.to_latex()
    small = afim.information(afim.arma("a/10^5", parameters={"a": 1}), digits=3)
    assert r"1.00 \times 10^{-10}" in small.to_latex()
