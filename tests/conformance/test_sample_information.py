"""The information of a study on every engine that has it: each must equal the native matrix exactly."""

import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from dense_studies import random_study

import afim
from afim.codegen.registry import backend_names, get_backend

ENGINES = [name for name in backend_names() if "sample" in get_backend(name).quantities]
STUDIES = Path(__file__).parents[1] / "studies"


def example(name):
    return tomllib.loads((STUDIES / f"{name}.toml").read_text())


def equations(*texts, **parameters):
    observed = [text[0] for text in texts if text[0] in "xy"]
    keys = {"kind": "equations", "observed": observed, "equations": list(texts), "parameters": parameters}
    return keys | {"noise": {name: "s" for name in "eh" if f"{name}[t]" in "".join(texts)}}


RULES = equations(
    "y[t] = a*y[t-1] + b*(p[t-1] + q[t] + r[t-2] + v[t] + k[t]) + c + e[t]", a=0.5, b=2, c=1, s=1
) | {
    "inputs": {
        "p": {"repeat": [1, -2, 0.5]},
        "q": {"trend": 2},
        "r": {"ramp": 2, "until": 3},
        "v": {"values": [3, 1, "1/3", 1, 5]},
        "k": {"pulse": 1, "every": 2},
    }
}
PROBLEMS = {
    "rules": (RULES, {"pattern": "11101", "measurement_error": 0.5}),
    "differences": ({"ma": [-0.4]}, {"rows": 7, "difference": 1, "mean": True, "step": 4, "missing": "2"}),
    "common-trend": (
        equations("y[t] = y[t-1] + d + e[t]", "x[t] = 2*y[t] + h[t]", d=0.1, s=1),
        {"rows": 4, "pattern": "x=101"},
    ),
    "white-noise": ({"ar": [0]}, {"n": 1, "mean": True}),
    "no-contrast": ({"ma": [0.5]}, {"rows": 1, "difference": 1}),
    "seasonal": (
        {"ar": [0.3], "seasonal": {"period": 3, "ma": [0.5]}},
        {"rows": 9, "seasonal_difference": 1},
    ),
    "var": (
        {"ar": [[[0.5, 0.1], [0.2, 0.3]]], "covariance": [[1, 0.3], [0.3, 2]]},
        {"n": 3, "units": 10**17},
    ),
    "armax": ({"ar": [0.5], "exog": {"coefficients": [1, 0.5], "ar": [0.3]}}, {"rows": 4, "missing": "2"}),
    **{name: (example(name), {}) for name in ("growth-curves", "stepped-wedge", "cross-lagged-panel")},
    **{
        name: (example(name), {"rows": 7}) for name in ("mixed-frequency", "output-error", "every-second-row")
    },
    **{
        f"random-{seed}": (keys, {}) for seed in range(12) if "sine" not in str(keys := random_study(seed)[0])
    },
}
REFUSED = {
    "moves a unit root": equations("y[t] = a*y[t-1] + e[t]", a=1, s=1),
    "not positive definite": equations("y[t] = e[t]", "x[t] = b*e[t]", b=2, s=1),
}


def case(name, *arguments, quick=False):
    marks = (
        [] if quick and name != "octave" else [pytest.mark.slow if name == "octave" else pytest.mark.thorough]
    )
    return pytest.param(name, *arguments, marks=[pytest.mark.xdist_group(name), *marks])


@pytest.mark.parametrize(
    ("name", "problem"), [case(name, p, quick=p in list(PROBLEMS)[:3]) for name in ENGINES for p in PROBLEMS]
)
def test_each_engine_gives_the_reference_matrix(engine, name, problem):
    keys, options = PROBLEMS[problem]
    expected = afim.information(afim.Model(keys), quantity="sample", **options)
    assert engine(name).information(expected.model, quantity="sample", timeout=600) == expected


@pytest.mark.parametrize(("name", "cause"), [case(name, cause) for name in ENGINES for cause in REFUSED])
def test_each_engine_finds_for_itself_that_there_is_no_matrix(engine, name, cause):
    with pytest.raises(afim.UnsupportedError, match=cause):
        engine(name).information(afim.Model(REFUSED[cause] | {"sample": {"rows": 3}}), quantity="sample")


@pytest.mark.parametrize("name", [case(name) for name in ENGINES])
def test_symbols_give_the_reference_matrix_or_a_refusal(engine, name):
    keys = equations("y[t] = a*y[t-1] + c + k + e[t]", a="a", c=1, s="s", g=2) | {"unit_effects": {"k": "g"}}
    model = afim.Model(keys | {"sample": {"rows": 3}})
    if name in ("native", "sympy", "maxima"):
        assert engine(name).information(model, quantity="sample") == afim.information(
            model, quantity="sample"
        )
    else:
        with pytest.raises(afim.UnsupportedError, match="symbols"):
            engine(name).information(model, quantity="sample")


def run(script):
    return subprocess.run(
        [sys.executable, "-"], input=script, capture_output=True, text=True, check=False
    ).stdout


@pytest.mark.thorough
@pytest.mark.parametrize("name", ["sympy", "symengine"])
def test_an_exported_script_gives_the_verdict_and_its_transcript_holds_the_design(name, tmp_path):
    pytest.importorskip(name)
    model = afim.Model({"ma": [0.5]})
    script = afim.script(model, name, quantity="sample", rows=6, pattern="10")
    (path := tmp_path / "output.txt").write_text(output := run(script))
    assert "verdict: not identifiable from this study" in output
    assert afim.compare(model, quantity="sample", rows=6, pattern="10", transcript=path).agree
    with pytest.raises(afim.InputError, match="another model"):
        afim.compare(model, quantity="sample", rows=8, pattern="10", transcript=path)

    edited = run(afim.script(afim.Model({"ar": [0.5]}), name, quantity="sample", n=3).replace("1/2", "3/2"))
    assert "root inside the unit circle" in edited and "verdict" not in edited


def test_what_no_script_can_compute_is_refused():
    with pytest.raises(afim.UnsupportedError, match="sine input has irrational values"):
        afim.script(afim.Model(example("one-sinusoid")), "maxima", quantity="sample")
    model = afim.Model({"ar": [0.5], "sample": {"rows": 251}})
    for backend, style, message in [
        ("sympy", "full", "limited to 250 .*afim check"),
        ("octave", "full", "limited to 24 "),
        ("singular", "full", "has no quantity sample"),
        ("sympy", "short", "no short script"),
    ]:
        with pytest.raises(afim.UnsupportedError, match=message):
            afim.script(model, backend, quantity="sample", style=style)
