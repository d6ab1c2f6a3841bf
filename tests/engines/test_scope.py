"""Scripts for any linear model: what they hold, what is refused, and what a comparison catches."""

import subprocess
import sys

import jinja2
import linear
import pytest
import sympy
import written

import afim
from afim.codegen import registry, scripts

LEVEL = linear.model("local-level")


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        (LEVEL, "2 noises for 1 series"),
        (linear.model("one-noise"), "1 noise for 2 series"),
        (written.OTHERS["not-invertible"](), "a zero inside the unit circle"),
        (linear.written("y[t] = a*y[t-1] + e[t] + 2*e[t-1]", noise={"e": 1}, a="a"), "a zero inside"),
        (linear.model("cyclic-svar").substitute(v1=0), "covariance is singular"),
        (
            linear.written(
                "a[t] = e[t] + k*u[t]", "b[t] = a[t-1]", observed=["a", "b"], noise={"e": 1, "u": 1}, k=2
            ),
            "this one is singular",
        ),
    ],
)
def test_the_information_needs_an_invertible_transfer_function(model, cause):
    with pytest.raises(afim.UnsupportedError, match=f"{cause}.*--quantity identification"):
        afim.script(model, "maxima")
    assert "AFIM BEGIN" in afim.script(model, "maxima", quantity="identification")


def test_native_runs_wherever_the_information_is_rational(engine):
    assert engine("native").information(LEVEL.substitute(var_e=2, var_u=1))[0, 1] == sympy.Rational(1, 27)
    with pytest.raises(afim.UnsupportedError, match="not rational; `--quantity identification`"):
        engine("native").information(LEVEL)


@pytest.mark.parametrize(
    ("model", "quantity", "said"),
    [
        (written.SQUARE["ar1"](), "information", "only the ARMA families"),
        (written.SQUARE["variance"](), "information", "with a known covariance"),
        (afim.arma(0.5), "identification", "has no quantity identification"),
    ],
)
def test_a_backend_that_declares_nothing_new_says_unsupported(model, quantity, said):
    fields = ("name", "suffix", "syntax", "methods", "locate", "install")
    plain = afim.engines.Backend(*(getattr(registry.get_backend("sympy"), field) for field in fields))
    with pytest.raises(afim.UnsupportedError, match=said):
        scripts.render(model, plain, "linear", quantity)
    assert scripts.render(afim.arma(0.5), plain, "linear", "information") == afim.script(
        afim.arma(0.5), "sympy"
    )


def test_other_quantities_and_continuous_time(engine):
    both = [engine("native"), engine("symengine")]
    variance = afim.arma("a", covariance="v^2", parameters={"a": 0.5, "v": 2})
    assert afim.compare(variance, both, quantity="spectrum").to_dict()["variance"] == "16/3"
    with pytest.raises(afim.UnsupportedError, match="`afim spectrum` takes this one"):
        afim.script(LEVEL, "sympy", quantity="spectrum")
    steady = afim.carma([3, 2], ["b"], covariance="1/b^2", parameters={"b": 2})
    assert afim.compare(steady, both).agree
    with pytest.raises(afim.UnsupportedError, match="about b is infinite"):
        afim.script(steady.replace(covariance="b"), "sympy")
    with pytest.raises(afim.InputError, match="for discrete time"):
        afim.compare(steady, both, quantity="identification")


def test_a_script_states_the_equations_and_runs_alone(cli, tmp_path):
    path, model = tmp_path / "script.py", linear.FOLDER / "local-level-correlated.toml"
    assert (
        cli("script", model, "--backend", "symengine", "--quantity", "identification", "-o", path).code == 0
    )
    assert "A = Matrix([\n    [1, -1],\n    [0, 1 - z],\n])" in path.read_text()
    assert "[parVare, parC]," in path.read_text()
    printed = subprocess.run([sys.executable, path], capture_output=True, text=True, check=True).stdout
    assert "[6, 2, 6]\n[2, 1, 2]\n[6, 2, 6]" in printed
    assert "verdict: not identifiable, unless" in printed


@pytest.mark.parametrize("name", ["sympy", "symengine", "mathematica", "maxima", "r"])
def test_names_stay_text(engine, name):
    model = afim.equations(
        ["ÿ[t] = z*A[t] + e[t]", "A[t] = `sigma2.φ`*A[t-1] + u[t]"],
        observed="ÿ",
        noise={"e": "I", "u": 1},
        parameters={"z": 2, "sigma2.φ": 0.5, "I": 1},
    )
    run = afim.compare(model, [engine(name), engine("native")], quantity="identification").runs[0]
    assert (run.status, run.script.isascii()) == ("agree", True)


def test_an_engine_gives_angles_exactly_and_the_same_warning(engine):
    model = written.SQUARE["angle-ma"]()
    exact = engine("symengine").information(model, quantity="identification").to_sympy()
    assert exact.has(sympy.tan(sympy.Rational(1, 4)))
    assert float(exact[0, 0]) == pytest.approx(afim.information(model, quantity="identification")[0, 0])
    edge = written.OTHERS["not-invertible"]().substitute(m=1)
    keys = afim.information(edge, "symengine", quantity="identification").to_dict()
    assert "moves a zero on the unit circle" in keys["notes"][0]
    assert keys["matrix"] == afim.information(edge, quantity="identification").to_dict()["matrix"]


@pytest.mark.parametrize(
    ("right", "wrong", "quantity"),
    [
        ("det_A / 2", "det_A", "information"),
        ("- times(dA, through)", "+ times(dA, through)", "identification"),
        ("product(a, a))", "a)", "identification"),
    ],
)
def test_a_wrong_template_is_caught(engine, monkeypatch, right, wrong, quantity):
    real = scripts._environment("afim.templates", "symengine")
    names = ("integrands/system.j2", f"integrands/system-{quantity}.j2")
    sources = {name: real.loader.get_source(real, name)[0] for name in names}
    assert any(right in source for source in sources.values())
    edited = {name: source.replace(right, wrong) for name, source in sources.items()}
    loaders = [jinja2.DictLoader(edited), real.loader]
    faulty, others = real.overlay(loader=jinja2.ChoiceLoader(loaders), cache_size=0), scripts._environment
    monkeypatch.setattr(scripts, "_environment", lambda *at: faulty if at[1] == "symengine" else others(*at))
    sessions = [engine("native"), engine("sympy"), engine("symengine")]
    result = afim.compare(written.SQUARE["delayed"](), sessions, quantity=quantity)
    assert [run.status for run in result.runs] == ["agree", "agree", "differ"]
