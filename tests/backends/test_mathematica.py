"""The Wolfram Language scripts, on the engines that are here."""

import os
import random
import re
import subprocess
from pathlib import Path

import known
import pytest
import sympy
import written

import afim
from afim.codegen import scripts
from afim.engines import find_program
from afim.errors import AfimWarning, EngineError, UnsupportedError

COMMANDS = {
    "woxi": ["woxi", "run"],
    "mathics": ["mathics3", "-q", "-f"],
    "wolframscript": ["wolframscript", "-file"],
}
NEEDING_A_KERNEL = ["residue", "residue-sum", "integral", "contour"]
ARMA22 = "determinant: 6103515625/1277343936\nverdict: identifiable\n"

pytestmark = [pytest.mark.thorough, pytest.mark.filterwarnings("ignore::afim.errors.AfimWarning")]


@pytest.fixture
def alone(engine, tmp_path):
    """What some scripts print, run as one file by the command in their header."""

    def run(name, *texts):
        program, *options = COMMANDS[name]
        if name == "wolframscript" and not find_program(program):
            pytest.skip("Mathematica is not installed")
        engine(f"mathematica:{name}")
        (tmp_path / "script.wl").write_text('ClearAll["Global`*"];\n'.join(texts), encoding="ascii")
        done = subprocess.run(
            [find_program(program), *options, "script.wl"],
            cwd=tmp_path,
            env=os.environ | {"XDG_CONFIG_HOME": str(tmp_path)},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            timeout=300,
        )
        assert (done.returncode, done.stderr) == (0, "")
        return re.sub(r"(?m)^AFIM (SCRIPT|MODEL|ENGINE|VALUES) .*\n", "", done.stdout)

    return run


def script(model, method="linear"):
    return afim.script(model, "mathematica", method)


def rows(output):
    return [line[1:-1].split(", ") for line in output.splitlines() if line.startswith("[")]


def exact_rows(model):
    return [list(map(str, row)) for row in afim.information(model).to_dict()["information"]]


def test_golden_script():
    golden = (Path(__file__).parent / "golden" / "mathematica_arma22.wl").read_text(encoding="ascii")
    assert script(known.model("arma22")).replace(afim.__version__, "VERSION") == golden


@pytest.mark.parametrize("name", ["woxi", "wolframscript", pytest.param("mathics", marks=pytest.mark.slow)])
@pytest.mark.parametrize("method", ["linear", "soderstrom"])
def test_script_alone_gives_matrix_determinant_and_verdict(alone, name, method):
    output = alone(name, script(known.model("arma22"), method))
    assert rows(output) == known.expected("arma22")["information"]
    assert output.endswith(ARMA22)
    output = alone(name, script(known.model("common-factor"), method))
    assert output.endswith("determinant: 0\nverdict: not identifiable\n")


@pytest.mark.parametrize("name", ["woxi", "wolframscript", pytest.param("mathics", marks=pytest.mark.slow)])
def test_script_alone_with_symbols(alone, name):
    *_, determinant, verdict = alone(name, script(afim.arma("a", "b"))).splitlines()
    a, b = sympy.symbols("symA symB")
    right = (a + b) ** 2 / ((1 - a**2) * (1 - b**2) * (1 + a * b) ** 2)
    assert sympy.cancel(sympy.sympify(determinant.removeprefix("determinant: ")) - right) == 0
    assert verdict == "verdict: identifiable wherever the determinant is not 0"
    assert alone(name, script(afim.arma("a", "-a"))).endswith("determinant: 0\nverdict: not identifiable\n")


def test_woxi_claims_no_more_than_its_trial_point_shows(alone):
    output = alone("woxi", script(afim.arma(["a", 0], ["-a", 0])))
    assert "determinant: too long for woxi\nverdict: not identifiable at a trial point; " in output


@pytest.mark.parametrize(
    ("value", "said"),
    [
        ("1/3", "[9/8]"),
        ("0.3", "AFIM UNSUPPORTED the values must be exact"),
        ("3/2", "AFIM UNSUPPORTED the model is not stationary"),
    ],
)
def test_values_can_be_edited(alone, value, said):
    assert said in alone("woxi", script(afim.arma(0.5)).replace("arL1 -> 1/2", f"arL1 -> {value}"))


@pytest.mark.parametrize("digits", [19, 39, 310])
@pytest.mark.parametrize("method", ["linear", "soderstrom"])
def test_woxi_stays_exact_where_machine_numbers_end(engine, method, digits):
    """It divides a list by a long integer in floating point, and keeps short integers in machine words."""
    model = afim.arma("0." + "9" * digits, "0.0" + "7" * digits, covariance="3" * digits)
    assert engine("mathematica:woxi").information(model, method).to_dict()["information"] == exact_rows(model)


def family(name, digits):
    """A model whose coefficients have so many digits."""
    source = random.Random(digits)

    def value():
        return f"{source.choice('+-')}0.{source.randint(10 ** (digits - 1), 2 * 10 ** (digits - 1))}"

    def whole():
        return source.randint(10**digits, 9 * 10**digits)

    def matrix():
        return [[value(), value()], [value(), value()]]

    return {
        "varma": lambda: afim.arma([matrix(), matrix()], matrix(), covariance=[[whole(), 1], [1, whole()]]),
        "armax": lambda: afim.arma(value(), exog={"coefficients": [whole(), -whole()], "ar": [value()]}),
        "carma": lambda: afim.carma([whole(), whole()], [whole()], covariance=whole()),
        "spectrum": lambda: afim.arma(value(), value(), covariance=whole()),
        "symbolic": lambda: afim.arma("a", value(), covariance=whole()),
    }[name]()


@pytest.mark.parametrize("name", ["varma", "armax", "carma", "spectrum", "symbolic"])
@pytest.mark.parametrize(
    "digits", [d if d in (3, 9) else pytest.param(d, marks=pytest.mark.slow) for d in range(1, 17)]
)
def test_woxi_rounds_no_whole_number(engine, name, digits):
    """Its operators on lists round a result over 2^53 when the operands are under it."""
    model, session = family(name, digits), engine("mathematica:woxi")
    methods = "linear" if name == "symbolic" else "linear,soderstrom"
    quantity = "spectrum" if name == "spectrum" else "information"
    runs = afim.compare(model, ["native", session], methods, quantity=quantity).runs
    assert {run.status for run in runs if run.backend == "mathematica"} == {"agree"}


def test_woxi_rounds_no_whole_number_among_longer_ones(engine):
    ar = [
        [["0.112117211", 0], ["-0.043595606", "-0.092639672"]],
        [["0.079751446", "0.019850198"], [0, "-0.038672365"]],
    ]
    ma = [
        [["0.1495658", "0.024190974"], ["-0.010690652", "0.079227962"]],
        [[0, "-0.029752451"], ["-0.025209368", 0]],
    ]
    model = afim.arma(ar, ma)
    assert afim.compare(model, ["native", engine("mathematica:woxi")]).runs[-1].status == "agree"


def test_symbols_in_a_denominator_on_woxi(engine):
    model, session = afim.arma("1/(1 + k)", "k/3"), engine("mathematica:woxi")
    assert session.information(model).to_dict()["information"] == exact_rows(model)
    with pytest.raises(UnsupportedError, match="cannot tell whether a quotient"):
        session.information(model, "soderstrom")


def test_woxi_refuses_many_symbols_and_goes_on(engine):
    session = engine("mathematica:woxi")
    with pytest.raises(UnsupportedError, match="too slow with symbols"):
        session.information(afim.arma(list("abcd"), list("efgh")))
    assert session._run(afim.arma(0.5), "linear", "information", 60).startup_seconds == 0


@pytest.mark.parametrize("name", ["woxi", pytest.param("mathics", marks=pytest.mark.slow)])
def test_no_definition_outlives_its_script(engine, monkeypatch, name):
    session, model = engine(f"mathematica:{name}"), afim.arma(0.5)
    text = script(model)
    for edited in (text + "arL1 = 7; coefficients[1] = {};", text):
        monkeypatch.setattr(scripts, "render", lambda *_, edited=edited: edited)
        assert session.information(model).to_dict()["information"] == [["4/3"]]


@pytest.mark.parametrize("name", ["woxi", pytest.param("mathics", marks=pytest.mark.slow)])
@pytest.mark.parametrize(
    ("fault", "said"), [("{1, 2}[[5]];", "Part::partw: Part 5 of"), ("x = (1 + ];", "Parse error|Syntax::")]
)
def test_errors_come_with_the_engines_message(engine, monkeypatch, name, fault, said):
    session, model = engine(f"mathematica:{name}"), afim.arma(0.5)
    text = script(model)
    monkeypatch.setattr(scripts, "render", lambda *_: f"{fault}\n{text}")
    with pytest.raises(EngineError, match=said):
        session.information(model)


@pytest.mark.parametrize("name", ["woxi", pytest.param("mathics", marks=pytest.mark.slow)])
def test_scripts_for_a_kernel_parse_and_refuse_elsewhere(alone, name):
    methods = [method for method in NEEDING_A_KERNEL if (name, method) != ("mathics", "integral")]
    texts = [script(afim.arma(ar), method) for method in methods for ar in (0.5, "a")]
    lines = alone(name, *texts).splitlines()
    assert len(lines) == len(texts)
    assert all(line.startswith("AFIM UNSUPPORTED") and "needs Mathematica" in line for line in lines)


@pytest.mark.slow
def test_the_integrator_of_mathics_differs(engine):
    run = afim.compare(afim.arma(0.5), ["native", engine("mathematica:mathics")], "linear,integral").runs[-1]
    assert (run.engine.split()[0], run.core, run.status) == ("Mathics3", "SymPy", "differ")
    assert "is 0, but 4/3" in run.reason
    with pytest.warns(AfimWarning, match="in Mathics3, though not in Mathematica"):
        script(afim.arma(0.5), "integral")


@pytest.mark.slow
def test_mathics_inverts_a_matrix_of_one_row(engine):
    engines = ["native", engine("mathematica:mathics")]
    assert afim.compare(afim.arma(0.5), engines, "linear", quantity="covariance").runs[-1].status == "agree"


def test_the_integrator_of_a_kernel_agrees(engine):
    session = engine("mathematica")
    if session._running[0].core != "Mathematica":
        pytest.skip("Mathematica is not installed")
    model = known.model("arma22")
    assert session.information(model, "integral").to_dict()["information"] == exact_rows(model)


# Each stands for one function of Mathematica, and matches only the call that its documentation gives.
# `mean` is the trapezoidal rule on the circle, whose error is far below the gaps between small fractions.
MEAN = """
mean[f_, rule_] := Rationalize[Re[Mean[Table[N[f /. rule[2. Pi s/96]], {s, 96}]]], 10^-10];
onCircle[f_] := mean[z f, z -> Cos[#] + I Sin[#] &];
"""
STAND_INS = {
    "residue": """standIn[f_, {z, p_}] := Module[{top, bottom, m = 0},
        {top, bottom} = Expand[{Numerator[f], Denominator[f]} /. z -> p + t];
        While[(bottom /. t -> 0) === 0, m++; bottom = Expand[bottom/t]];
        If[m == 0, 0, D[top/bottom, {t, m - 1}]/(m - 1)! /. t -> 0]];""",
    "residue-sum": """standIn[{f_, region_}, z] /; region === (Abs[z] < 1) := onCircle[f];
        standIn[f_Times | f_Power, z] := Limit[z f, z -> Infinity];""",
    "contour": "standIn[f_, path_] /; path === Element[z, Circle[{0, 0}, 1]] := 2 Pi I onCircle[f];",
    "integral": "standIn[f_, {t_, 0, end_}] /; end === 2 Pi := 2 Pi mean[f, t -> # &];",
}
FUNCTIONS = dict(
    zip(NEEDING_A_KERNEL, ["Residue", "ResidueSum", "Integrate", "ContourIntegrate"], strict=True)
)
SMALL = {
    "arma11": lambda: afim.arma(0.5, "1/3"),
    "complex-poles": lambda: afim.arma([0.5, -0.25]),
    "double-pole": lambda: afim.arma([1, -0.25]),
    "cubic": lambda: afim.arma([0, 0, 0.25]),
    "pole-at-zero": lambda: afim.arma(0.5, exog={"coefficients": [1, 0, 2]}),
    "var1": lambda: afim.arma([[0.5, 0], [0.5, -0.5]]),
    "carma": lambda: afim.carma([3, 2]),
    "equations": lambda: written.ar1(phi=0.5, v=2),
}


def with_stand_in(model, method, definition=None):
    text = script(model, method).replace(f"{FUNCTIONS[method]}[", "standIn[")
    text = text.replace('unsupported["woxi has no', 'List["woxi has no').replace("$VersionNumber", "14")
    return MEAN + (definition or STAND_INS[method]) + "\n" + text


# All four share the code that prepares an entry. Only `residue` then looks at the kind of pole.
@pytest.mark.parametrize(
    ("method", "problem"),
    [
        *(("residue", problem) for problem in SMALL),
        *(
            (method, problem)
            for method in NEEDING_A_KERNEL[1:]
            for problem in ("pole-at-zero", "var1", "carma", "equations")
        ),
    ],
)
def test_all_but_the_missing_call(alone, method, problem):
    model = SMALL[problem]()
    output = alone("woxi", with_stand_in(model, method))
    assert rows(output) == exact_rows(model), output


@pytest.mark.parametrize("method", ["residue", "residue-sum"])
def test_all_but_the_missing_call_with_a_symbol(alone, method):
    # woxi's PolynomialExtendedGCD does not finish on symbols. Modulo a linear g, p is its value at g's zero.
    linear_gcd = "linearGcd[p_, g_, z] := {1, {1/p /. z -> -(g /. z -> 0)/D[g, z]}};\n"
    text = with_stand_in(afim.arma("a"), method).replace("PolynomialExtendedGCD", "linearGcd")
    output = alone("woxi", linear_gcd + text)
    assert sympy.cancel(sympy.sympify(rows(output)[0][0]) * (1 - sympy.Symbol("symA") ** 2)) == 1, output


@pytest.mark.parametrize("method", ["integral", "contour"])
def test_integrators_are_told_that_symbols_are_stationary(alone, method):
    points = "{{symA -> 3/2, symB -> -7/10}, {symA -> 3/2, symB -> -2/5}, {symA -> 0, symB -> -2}}"
    output = alone(
        "woxi",
        with_stand_in(afim.arma(["a", "b"]), method, f"standIn[__] := Print[$Assumptions /. {points}];"),
    )
    assert output.startswith("{True, False, False}\n")


@pytest.mark.parametrize("method", NEEDING_A_KERNEL)
def test_a_call_left_unevaluated_is_unsupported(alone, method):
    output = alone("woxi", with_stand_in(afim.arma(0.5), method, "Clear[standIn];"))
    assert output.startswith(f"AFIM UNSUPPORTED {FUNCTIONS[method]} gave no rational value")
