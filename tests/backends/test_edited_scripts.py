"""A script gives a verdict for its own values, and none after an error or an edit that leaves the model's
domain.
"""

import re
import subprocess

import pytest
import sympy
from alone import run_alone

import afim

BACKENDS = ["sympy", "symengine", "maxima", "mathematica", "r", "singular", "octave"]
MARKS = {"octave": pytest.mark.slow} | dict.fromkeys(["sympy", "maxima", "r"], pytest.mark.thorough)


def equations(*lines, **parameters):
    return afim.Model(
        {
            "kind": "equations",
            "equations": lines,
            "observed": ["y"],
            "noise": {"e": 1},
            "parameters": parameters,
        }
    )


# Each model has one value of 3/7, which is replaced.
CASES = {
    "ar": (lambda: afim.arma("3/7", 0.2), "3/2", "information"),
    "ma-on-the-circle": (lambda: afim.arma(0.2, "3/7"), "-1/1", "information"),
    "second-lag-is-small": (lambda: afim.arma(["3/7", 0.25]), "4/5", "information"),
    "var": (lambda: afim.arma([[[0.5, "3/7"], [0.5, 0.5]]]), "5/2", "information"),
    "input": (lambda: afim.arma(0.2, exog={"coefficients": [1], "ar": ["3/7"]}), "3/2", "information"),
    "beside-a-symbol": (
        lambda: afim.Model({"ar": ["a"], "seasonal": {"period": 2, "ar": ["3/7"]}}),
        "3/2",
        "information",
    ),
    "carma-root": (lambda: afim.carma(["3/7", 2]), "-1/2", "information"),
    "carma-zero": (lambda: afim.carma([3, 2], ["3/7"]), "-1/2", "information"),
    "identification-ma": (lambda: afim.arma(0.2, "3/7"), "3/2", "identification"),
    # The roots 2 and 1/2 divide the reversed polynomial, as unit roots do.
    "reciprocal-roots": (
        lambda: equations("y[t] = 3/7*y[t-1] - y[t-2] + e[t] + b*e[t-1]", b=0.2),
        "5/2",
        "identification",
    ),
    "state-space": (
        lambda: afim.Model(
            {
                "kind": "statespace",
                "design": [[1, 1]],
                "transition": [[1, 0], [0, "r"]],
                "state_cov": [1, "v"],
                "obs_cov": 1,
                "parameters": {"r": "3/7", "v": 2},
            }
        ),
        "3/2",
        "identification",
    ),
    "beside-a-unit-root": (
        lambda: equations("y[t] = y[t-1] + e[t] + b*e[t-1]", b="3/7"),
        "3/2",
        "information",
    ),
}
WITH_SHORT_SCRIPT = list(CASES)[:6]


def edited(text, value):
    p, q = value.split("/")
    text, count = re.subn(r"(?<![0-9])3(/|, |\)/number\(|\"\) ?/ ?\w+\(\")7(?![0-9])", rf"{p}\g<1>{q}", text)
    assert count
    return text


def each(backends, cases):
    return [
        pytest.param(
            backend,
            case,
            marks=MARKS.get(backend, ()) if number < 2 or case.endswith("roots") else slower(backend),
        )
        for backend in backends
        for number, case in enumerate(cases)
        if (backend, case) != ("r", "beside-a-symbol")
    ]


def slower(backend):
    return pytest.mark.slow if backend in MARKS else pytest.mark.thorough


@pytest.mark.parametrize(("backend", "case"), each(BACKENDS, CASES))
def test_full_script_refuses_values_that_are_not_stationary_and_invertible(backend, case, tmp_path):
    model, value, quantity = CASES[case]
    # On woxi and R the linear method has a test of its own.
    method = "soderstrom" if backend in ("mathematica", "r") and case != "beside-a-symbol" else "linear"
    text = afim.script(model(), backend, method, quantity=quantity)
    assert "verdict: identifiable" in run_alone(backend, text, tmp_path)
    output = run_alone(backend, edited(text, value), tmp_path)
    assert "not stationary and invertible" in output
    assert "verdict" not in output


@pytest.mark.parametrize(("backend", "case"), each([*BACKENDS[:4], "octave"], WITH_SHORT_SCRIPT))
def test_short_script_refuses_values_that_are_not_stationary_and_invertible(backend, case, tmp_path):
    model, value, _ = CASES[case]
    text = afim.script(model(), backend, style="short")
    text = (
        text.replace("[7, 6]", "[7, 35]").replace("7, 6;", "7, 35;")
        if "/ 14" in text
        else edited(text, value)
    )
    output = run_alone(backend, text, tmp_path)
    assert "stationary and invertible" in output
    assert "verdict:" not in output


@pytest.mark.parametrize(
    ("backend", "style"),
    [
        pytest.param(backend, style, marks=MARKS.get(backend, ()))
        for backend in BACKENDS
        for style in ("full", "short")[: 1 if backend in ("r", "singular") else 2]
    ],
)
def test_no_verdict_after_an_error_and_no_wrong_one_from_a_decimal(backend, style, tmp_path):
    text = afim.script(afim.arma("3/7", -0.7), backend, style=style)
    assert "verdict:" not in run_alone(backend, edited(text, "1/0"), tmp_path)
    decimal = re.sub(r"R\(3, 7\)|3/7", "0.7", text)
    assert "verdict: identifiable" not in run_alone(backend, decimal, tmp_path)


@pytest.mark.parametrize("quantity", ["information", "groebner"])
@pytest.mark.parametrize(("value", "status"), [("3/7", 0), ("0.7", 1), ("1/0", 1)])
def test_singular_fails_at_its_first_error(engine, tmp_path, quantity, value, status):
    script = afim.script(afim.arma("3/7"), "singular", quantity=quantity)
    (tmp_path / "edited.sing").write_text(script.replace("3/7", value), encoding="utf-8")
    command = [engine("singular")._locate().arguments[0], "-q", "edited.sing"]
    run = subprocess.run(command, cwd=tmp_path, stdin=subprocess.DEVNULL, capture_output=True, text=True)
    assert run.returncode == status
    assert ("stopped at an error" in run.stdout, "AFIM END" in run.stdout) == (bool(status), not status)


@pytest.mark.thorough
def test_singular_fails_without_a_shell_too(engine, tmp_path):
    script = afim.script(afim.arma("3/7"), "singular").replace("3/7", "1/0")
    (tmp_path / "edited.sing").write_text(script, encoding="utf-8")
    command = [engine("singular")._locate().arguments[0], "-q", "--no-shell", "edited.sing"]
    run = subprocess.run(command, cwd=tmp_path, stdin=subprocess.DEVNULL, capture_output=True, text=True)
    assert (run.returncode != 0, "stopped at an error" in run.stdout) == (True, True)


@pytest.mark.parametrize("backend", [pytest.param(b, marks=MARKS.get(b, ())) for b in [*BACKENDS, "yacas"]])
def test_zero_to_the_power_zero_is_one(backend, tmp_path):
    model = afim.Model({"ar": ["0.5*a^0 + a"], "parameters": {"a": 0}})
    output = run_alone(backend, afim.script(model, backend), tmp_path)
    assert "[4/3]" in output
    assert "verdict: identifiable" in output


def test_an_old_sympy_is_named(monkeypatch, capsys):
    monkeypatch.delattr(sympy.polys.matrices.DomainMatrix, "adj_det")
    with pytest.raises(SystemExit, match="1"):
        exec(afim.script(afim.arma(0.5), "sympy"), {})
    assert "needs SymPy 1.13 or later" in capsys.readouterr().out


def test_a_script_with_symbols_for_an_engine_without_them_is_refused(cli):
    outcome = cli("script", "--ar", "phi", "--backend", "r")
    assert (outcome.code, outcome.out) == (3, "")
    assert "has no symbols: give values to phi" in outcome.err
