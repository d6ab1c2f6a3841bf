import math
import subprocess
import sys
from fractions import Fraction
from itertools import pairwise
from pathlib import Path

import mpmath
import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

import afim
from afim.analysis.spectra.exact import SpectralDensity
from afim.model.model import form_of

EXAMPLES = Path(__file__).parents[3] / "examples"
pi = sympy.pi

MODELS = {
    "carma": afim.carma([3, 2], ["1/3"], covariance=2),
    "carma oscillating": afim.carma([1, 5, 2], [-0.5, 0.2]),
    "carma triple root": afim.carma([3, 3, 1], [2]),
    "carma nearly double root": afim.carma([2, "1 - 1e-40"], [0.5]),
    "carma repeated pair": afim.carma([2, 5, 4, 4], [1]),
    "carma zeros on the axis": afim.carma([3, 4, 2], [0, 1]),
    "arma": afim.arma([1.5, -0.7], [-1, 0.2], covariance=3),
    "arma triple root": afim.arma([1.5, -0.75, 0.125], [0.3]),
    "arma nearly double root": afim.arma([1, "-0.25 + 1e-40"]),
    "arma long ma": afim.arma([0.5], [0.4, 0.3, -0.2]),
    "arma zero lags": afim.arma([0.5, 0], [0, 0, 0]),
    "ma": afim.arma([], [0.5, 0.3]),
    "seasonal": afim.arma([0.5], [0.3], seasonal={"period": 4, "ar": [0.6], "ma": [-0.2]}),
}
every_model = pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)


def density(model):
    """f and its first two derivatives at ω, straight from the model's keys."""
    keys, polynomial = model.to_dict(), np.polynomial.Polynomial
    continuous = model.kind == "carma"

    def part(table, key, sign, period=1):
        values = [1, *(sign * float(sympy.S(value)) for value in table.get(key, []))]
        return polynomial(values)(polynomial.basis(period))

    seasonal = keys.get("seasonal", {"period": 1})
    ar = part(keys, "ar", 1 if continuous else -1) * part(seasonal, "ar", -1, seasonal["period"])
    ma = part(keys, "ma", 1) * part(seasonal, "ma", 1, seasonal["period"])
    ar = polynomial(ar.coef[::-1]) if continuous else ar

    def jet(value):
        """The polynomial at iω or at exp(iω), with its derivatives by ω."""
        c, k, n = value.coef, np.arange(len(value.coef)), np.arange(3)[:, None]
        if continuous:
            factors = c * 1j**k * np.array([k**0, k, k * (k - 1)])
            return lambda w: (factors * w ** (k - n).clip(0)).sum(axis=1)
        return lambda w: c * (1j * k) ** n @ np.exp(1j * k * w)

    below, above = jet(ar), jet(ma)

    def at(w):
        (a, a1, a2), (b, b1, b2) = below(w), above(w)
        h = b / a
        h1 = (b1 - h * a1) / a
        h2 = (b2 - 2 * h1 * a1 - h * a2) / a
        parts = abs(h) ** 2, 2 * (h1 * h.conjugate()).real, 2 * (h2 * h.conjugate()).real + 2 * abs(h1) ** 2
        return [keys["covariance"] / (2 * math.pi) * value for value in parts]

    return at


def integral(model, function):
    """Of an even function, over all frequencies."""
    ends = [0, 1, 2, 10, math.inf] if model.kind == "carma" else [0, math.pi]
    pieces = pairwise(ends)
    return 2 * sum(quad(function, a, b, epsabs=1e-13, epsrel=1e-11, limit=200)[0] for a, b in pieces)


@pytest.mark.parametrize(
    ("ar", "ma", "values"),
    [
        ([1], [], "1/2 1/16 3/16"),
        ([2, 1], [], "1/4 7/64 81/128"),
        ([3, 2], ["1/3"], "11/108 45731/10077696 1832891/120932352"),
        ([4, 6, 4, 1], [3, 3, 1], "1/2 1/16 3/16"),
    ],
)
def test_known_exact_values(ar, ma, values):
    variance, first, second = map(sympy.Rational, values.split())
    found = afim.spectrum(afim.carma(ar, ma))
    assert (found.variance, found.roughness) == (variance, {"first": first / pi, "second": second / pi})
    assert sympy.sympify(found.to_dict()["roughness"]["second"]) == second / pi


@every_model
def test_variance_and_roughness_agree_with_quadrature(model):
    found, f = afim.spectrum(model), density(model)
    assert float(found.variance) == pytest.approx(integral(model, lambda w: f(w)[0]), rel=1e-9)
    assert float(found.roughness["first"]) == pytest.approx(integral(model, lambda w: f(w)[1] ** 2), rel=1e-9)
    assert float(found.roughness["second"]) == pytest.approx(
        integral(model, lambda w: f(w)[2] ** 2), rel=1e-9
    )


@every_model
def test_density_bands_and_autocovariances_agree_with_quadrature(model):
    found, f = afim.spectrum(model), density(model)
    assert found.density("pi/5") == pytest.approx(f(math.pi / 5)[0], rel=1e-12)
    assert found.band_variance(0.3, "2*pi/3") == pytest.approx(
        2 * quad(lambda w: f(w)[0], 0.3, 2 * math.pi / 3)[0]
    )
    assert found.band_variance(0, 1) + found.band_variance(1, math.inf) == pytest.approx(
        found.variance, rel=1e-14
    )
    end = math.inf if model.kind == "carma" else math.pi
    for lag in (1, 2, 5):
        expected = 2 * quad(lambda w: f(w)[0], 0, end, weight="cos", wvar=lag)[0]
        assert float(found.autocovariance(-lag)) == pytest.approx(expected, abs=1e-7)


@every_model
def test_divergence_agrees_with_quadrature(model):
    other = MODELS["carma oscillating" if model.kind == "carma" else "seasonal"]
    for first, second in ((model, other), (other, model)):
        f, g = density(first), density(second)
        v, u = (float(afim.spectrum(m).variance) for m in (first, second))
        expected = integral(first, lambda w, f=f, g=g, r=u / v: f(w)[0] * math.log(r * f(w)[0] / g(w)[0])) / v
        found = afim.spectrum(first, against=second)
        assert found.kl == pytest.approx(expected, rel=1e-8, abs=1e-12)
        assert found.kl_scaled == pytest.approx(found.kl * v / 2)


@every_model
def test_partial_fractions_add_up_to_the_density(model):
    found = afim.spectrum(model, partial_fractions=True, digits=60)
    parts = found.to_dict()["decimals"]["partial_fractions"]
    with mpmath.workdps(70):
        w = mpmath.mpf("0.7")
        z = mpmath.expj(-w)
        total = sum(mpmath.mpf(d) * z**k for k, d in enumerate(parts["polynomial"]))
        for term in parts["terms"]:
            pole = mpmath.mpc(*term["pole"])
            base = 1j * w - pole if model.kind == "carma" else 1 - pole * z
            total += mpmath.mpc(*term["coefficient"]) / base ** term["power"]
    assert float(total.real) / math.pi == pytest.approx(density(model)(0.7)[0], rel=1e-12)


def test_partial_fractions_of_a_double_root_and_a_common_factor():
    terms = afim.spectrum(afim.carma([2, 1])).partial_fractions()["terms"]
    assert terms == [{"pole": -1, "power": m, "coefficient": 0.25} for m in (1, 2)]
    terms = afim.spectrum(afim.carma([4, 6, 4, 1], [3, 3, 1])).partial_fractions()["terms"]
    assert terms == [{"pole": -1, "power": 1, "coefficient": 0.5}]


@every_model
def test_weighted_roughness_agrees_with_quadrature(model):
    weights = {
        "1 + w^2": (True, lambda w: 1 + w * w),
        "1/(1 + w^2)^2": (True, lambda w: (1 + w * w) ** -2),
        "1/(2 + w^2)^2": (False, lambda w: (2 + w * w) ** -2),
        "1/(w^2 + w + 1)": (False, lambda w: (1 / (w * w + w + 1) + 1 / (w * w - w + 1)) / 2),
    }
    if model.kind != "carma":
        weights = {
            "(1 - cos(w))^2": (True, lambda w: (1 - math.cos(w)) ** 2),
            "1/(5 - 4*cos(w))": (True, lambda w: 1 / (5 - 4 * math.cos(w))),
            "cos(w)/(2 + cos(w))^2": (False, lambda w: math.cos(w) / (2 + math.cos(w)) ** 2),
        }
    found, f = afim.spectrum(model), density(model)
    assert found.weighted_roughness(1) == found.roughness
    for text, (is_exact, weight) in weights.items():
        for n, value in enumerate(found.weighted_roughness(text).values(), 1):
            assert isinstance(value, float) != is_exact
            expected = integral(model, lambda w, weight=weight, n=n: weight(w) * f(w)[n] ** 2)
            assert float(value) == pytest.approx(expected, rel=1e-8)


def test_a_weighted_integral_may_diverge():
    found = afim.spectrum(afim.carma([1]), weight="w^6")
    assert found.weighted_roughness("w^6")["first"] is None
    assert found.weighted_roughness("w^6")["second"] > 0
    assert "∫W·f′² diverges" in found.to_text()


def test_the_papers_divergence():
    found = afim.spectrum(afim.load(EXAMPLES / "carma43.toml"), against=afim.load(EXAMPLES / "carma21.toml"))
    assert found.kl == pytest.approx(0.0600184187, abs=5e-11)
    assert found.kl_scaled == pytest.approx(1.172553, abs=5e-7)


def test_one_shape_has_no_divergence_and_a_near_one_has_certain_digits():
    assert afim.spectrum(afim.carma([4, 6, 4, 1], [3, 3, 1]), against=afim.carma([1], covariance=7)).kl == 0
    assert afim.spectrum(afim.carma([3, 2], [5]), against=afim.carma([3, 2], [-5])).kl == 0
    # Between Cauchy densities of widths a and b it is log((a + b)²/(4ab)).
    found = afim.spectrum(afim.carma([1]), against=afim.carma(["1 + 1e-50"]))
    assert found.kl == pytest.approx(0.25e-100, rel=1e-15, abs=0)


def test_two_hundred_digits():
    found = afim.spectrum(afim.carma([1]), against=afim.carma([2]), digits=200).to_dict()["decimals"]["kl"]
    with mpmath.workdps(220):
        assert abs(mpmath.mpf(found) - mpmath.log(mpmath.mpf(9) / 8)) < mpmath.mpf(10) ** -200


def test_values_that_are_exactly_zero():
    assert afim.spectrum(afim.carma([3, 4, 2], [0, 9])).density("1/3") == 0
    # γ(t) = (5 − 3t) e⁻ᵗ/4
    assert afim.spectrum(afim.carma([2, 1], [2])).autocovariance("5/3") == 0
    white = afim.spectrum(afim.arma([0.5], [-0.5]), against=afim.arma([0]))
    assert (white.variance, white.roughness["second"], white.autocovariance(1), white.kl) == (1, 0, 0, 0)
    flat = afim.spectrum(
        afim.arma([0]), lags=[0, 1], weight="cos(w)", partial_fractions=True, bands=[0, "pi/2"]
    )
    assert flat.to_dict()["bands"][0]["share"] == 0.5


def test_a_weekly_season():
    model = afim.arma(seasonal={"period": 52, "ar": [0.5]})
    found, plain = (
        afim.spectrum(model, against=afim.arma([0])),
        afim.spectrum(afim.arma([0.5]), against=afim.arma([0])),
    )
    assert found.roughness["second"] == 52**4 * plain.roughness["second"]
    assert found.kl == pytest.approx(plain.kl, rel=1e-15)
    assert (found.autocovariance(104), found.autocovariance(103)) == (Fraction(1, 3), 0)


@given(st.integers(-9, 9), st.integers(-9, 9), st.integers(1, 9))
def test_symbols_give_what_numbers_give(a, b, c):
    cases = [
        (afim.arma(["a"], ["b", 0.05], covariance="c"), {"a": f"{a}/10", "b": f"{b}/10", "c": c}),
        (afim.carma(["a", "c"], ["b"]), {"a": abs(a) + 1, "b": b, "c": c}),
    ]
    for model, values in cases:
        point = {name: afim.algebra.scalars.to_rational(value, name) for name, value in values.items()}
        symbolic, numeric = (SpectralDensity.of(form_of(m)) for m in (model, model.substitute(values)))
        assert symbolic.variance.at(point) == numeric.variance
        assert [symbolic.roughness(n).at(point) for n in (1, 2)] == [numeric.roughness(n) for n in (1, 2)]


def test_symbols_in_json_are_read_by_sympy():
    keys = afim.spectrum(afim.carma(["beta"])).to_dict()
    assert sympy.sympify(keys["roughness"]["first"]) == 1 / (16 * pi * sympy.Symbol("beta") ** 5)


@pytest.mark.parametrize(
    ("model", "options", "cause"),
    [
        (afim.load(EXAMPLES / "varma11.toml"), {}, "one series, and this model has 2"),
        (afim.load(EXAMPLES / "armax.toml"), {}, "without inputs"),
        (afim.carma([1]), {"against": afim.arma([0.5])}, "against: .* continuous time"),
        (afim.carma([1]), {"against": afim.carma(["a"])}, "against: .* give a value to a"),
        (afim.carma([1]), {"against": "other.toml"}, "against: expected an afim.Model"),
        (afim.carma(["a"]), {"bands": [0, 1]}, "band needs numbers"),
        (afim.carma([1]), {"weight": "1/(w^2 - 2)"}, "infinite at some frequency"),
        (afim.carma([1]), {"weight": "1/w"}, "infinite at some frequency"),
        (afim.carma([1]), {"weight": "exp(w)"}, "weight: .*no functions"),
        (afim.carma([1]), {"frequencies": "x"}, "frequency: expected a number or an expression in pi"),
        (afim.carma([1]), {"frequencies": math.nan}, "not a finite number"),
        (afim.carma([1]), {"bands": [2, 1]}, "must come first"),
        (afim.carma([1]), {"bands": [-1, 1]}, "negative"),
        (afim.carma([1]), {"bands": [[1, 2, 3]]}, "a low and a high"),
        (afim.carma([1]), {"digits": 10**6}, "limit of 1,000"),
        (afim.carma([1]), {"lags": range(10**12)}, "more values than the limit"),
        (afim.arma([0.5]), {"weight": "w^2"}, r"rational function of cos\(w\)"),
        (afim.arma([0.5]), {"weight": "1/(1 + cos(w))"}, "infinite at some frequency"),
        (afim.arma([0.5]), {"weight": "1/(2*cos(w)^2 - 1)"}, "infinite at some frequency"),
        (afim.arma([0.5]), {"bands": [0, 3.1416]}, "beyond pi"),
        (afim.arma([0.5]), {"lags": 0.5}, "lag: expected a whole number"),
    ],
)
def test_refusals(model, options, cause):
    with pytest.raises(afim.InputError, match=cause):
        afim.spectrum(model, **options)


def test_needs_no_numpy():
    code = (
        "import sys; sys.modules['numpy'] = None; import afim\n"
        "model = afim.arma([0.5])\n"
        "print(afim.spectrum(model, against=afim.arma([0.2]), bands=[0, 1], partial_fractions=True))"
    )
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "Partial fractions" in result.stdout, result.stderr
