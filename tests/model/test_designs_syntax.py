"""Constants, inputs, unit effects, groups, patterns and the lag operator: reading, errors and fuzzing."""

import copy
import json
import re
from pathlib import Path
from random import Random

import pytest

import afim
from afim.model.model import form_of

STUDIES = Path(__file__).parents[1] / "studies"
PANEL = (STUDIES / "growth-curves.toml").read_text()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("time = { trend = 1 }", "", r"line 4: equation 1 .*time has no equation.*\[inputs\]"),
        ("dose = { value = 0 }", "", "line 18: sample.groups, group 1: the input dose is not defined"),
        ("{ trend = 1 }", "{ values = [1, 2] }", "line 13: inputs.time: has 2 values for 6 rows"),
        ("{ ramp = 2 } }", "{ values = [1, 2] } }", "group 2, inputs.dose: has 2 values for 6 rows"),
        (
            "{ ramp = 2 } }",
            "{ ramp = 9 } }",
            "group 2, inputs.dose: the ramp at row 9 is beyond the last row",
        ),
        ('"111000"', '"000"', "group 3: the pattern 000 observes nothing"),
        ('"111000"', '"0000001"', "observes nothing in 6 rows"),
        ('"111000"', '"1x"', "group 3, pattern: expected a text of 1"),
        ('"111000"', '{ z = "1" }', "unknown series 'z'"),
        ("units = 60", "units = 0", "group 1, units: expected a whole number of at least 1"),
        ("units = 60", "rows = 3", "group 1: has no units"),
        ("rows = 6", "rows = 6\nunits = 2", "group 3 has no units"),
        ("{ trend = 1 }", "{ trend = 1, step = 2 }", "inputs.time: give exactly one of"),
        ("{ trend = 1 }", "{ sine = 2 }", "a period of more than 2 rows"),
        ("{ trend = 1 }", "{ repeat = [] }", "has no values"),
        ("{ trend = 1 }", "{ trend = 1 }\nspare = { step = 2 }", r"no equation contains spare\[t\]"),
        ("+ k +", "+ k[t] +", "written with no time"),
        ("+ k +", "+ k*n[t] +", "may multiply only an input"),
        ("+ k +", "+ k*j +", "a product of two unit effects"),
        ("+ k +", "+ 1/k +", "k stands in a divisor"),
        ("+ k +", "+", "unit_effects: no equation contains k"),
        ("gain*dose[t]", "gain*dose", "dose is a series, and needs its time"),
        ("gain*dose[t]", "gain*dose[t]*time[t]", "a product of two variables"),
        ("vk = 2", "vk = -2", "unit_effects: the variance of k cannot be negative"),
        ("ckj = -0.1", "ckj = 5", "unit_effects: the covariance matrix of k and j is indefinite"),
    ],
)
def test_an_error_gives_the_place_and_the_cause(old, new, message):
    assert old in PANEL
    with pytest.raises(afim.ModelError, match=message):
        afim.loads(PANEL.replace(old, new, 1))


def test_listed_values_stay_exact():
    model = afim.loads(
        PANEL.replace("{ trend = 1 }", '{ values = ["1/3", 0.1, 2, 0.12345678901234567891, 5, 6] }')
    )
    assert model.to_dict()["inputs"]["time"]["values"] == ["1/3", 0.1, 2, "0.12345678901234567891", 5, 6]


def test_groups_override_by_name_and_keep_their_proportions():
    groups = [{"units": 2, "pattern": {"survey": "10"}, "rows": 9}, {"units": 1}]
    sample = {"rows": 12, "units": 10, "pattern": {"gdp": "001"}, "groups": groups}
    parts = form_of(afim.load(STUDIES / "mixed-frequency.toml").replace(sample=sample)).sample.by_group(12)
    assert [(p.units, p.rows, p.pattern.cycles) for p in parts] == [
        (7, 9, ("10", "001")),
        (3, 12, ("1", "001")),
    ]


def operator_model(text, **keys):
    return afim.equations(
        text, **{"observed": "y", "noise": {"e": 1}, "parameters": {"a": 0.5, "b": 0.3}} | keys
    )


@pytest.mark.parametrize(
    ("text", "keys", "with_lags"),
    [
        ("(1 - a*L)*y[t] = (1 + b*L)*e[t]", {}, "y[t] - a*y[t-1] = e[t] + b*e[t-1]"),
        ("(1 − a·B − 0.1B²) y = (1 + b B) e", {}, "y[t] = a*y[t-1] + 0.1*y[t-2] + e[t] + b*e[t-1]"),
        (
            "(1 - a*L)(1 - b*L^4)(1 - L)^2 y = e",
            {},
            "(1 - L)*(y[t] - (1 + a)*y[t-1] + a*y[t-2] - b*(y[t-4] - (1 + a)*y[t-5] + a*y[t-6])) = e[t]",
        ),
        ("y[t] = a*q*y[t] + e[t] + b*q*e[t-1]", {"lag_operator": "q"}, "y[t] = a*y[t-1] + e[t] + b*e[t-2]"),
    ],
)
def test_a_lag_operator_is_the_same_as_its_lags(text, keys, with_lags):
    model, explicit = operator_model(text, **keys), operator_model(with_lags, lag_operator="L")
    assert form_of(model).polynomials() == form_of(explicit).polynomials()
    assert afim.loads(model.to_toml()) == model
    assert "the lag operator" in model.equation


def test_an_equation_that_afim_prints_is_read_back():
    arma = afim.arma([0.5, 0.1], 0.3, seasonal={"period": 4, "ma": [0.2]})
    model = afim.equations(arma.equation, observed="y", noise={"ε": "s"}, parameters={"s": 1})
    assert form_of(model).polynomials() == form_of(arma).polynomials()


def test_a_name_is_no_lag_operator_if_it_can_be_a_number():
    assert operator_model("y[t] = a*y[t-1] + (b + L)*e[t]").symbols == ["L"]
    assert operator_model("y[t] = a*L*e[t] + b*e[t]").symbols == ["L"]
    inferred = operator_model("y[t] = (a + b*L)*e[t]")
    valued = operator_model("y[t] = (a + b*L)*e[t]", parameters={"a": 0.5, "b": 0.3, "L": 2})
    assert [afim.check(model).rank for model in (inferred, valued, inferred.substitute(L=2))] == [2, 1, 1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("y = (1 + b*L)/(1 - a*L)*e", "only in a polynomial"),
        ("(1 - a*L^2000) y = b*e", "beyond the limit"),
        ("(1 - a*L)^40 y = b*e", "pass the limit"),
        ("L[t] = a*y[t] + b*e[t]", "also the name of a series"),
    ],
)
def test_a_lag_operator_is_refused_where_it_has_no_meaning(text, message):
    with pytest.raises(afim.ModelError, match=message):
        operator_model(text, lag_operator="L")


ODD_VALUES = [
    0,
    1,
    -1,
    2,
    3,
    2.5,
    10**30,
    True,
    "",
    "0",
    "10",
    "50%",
    "x",
    "y",
    "1/3",
    "t",
    "L",
    [],
    [1],
    [[1, 2]],
    {},
]
ODD_VALUES += [
    {"step": 2},
    {"sine": 5},
    {"column": "gas"},
    {"values": [1, 2, 3]},
    {"y": "10"},
    [{"units": 2}],
    None,
]
KEYS = [
    "units",
    "pattern",
    "groups",
    "rows",
    "inputs",
    "unit_effects",
    "lag_operator",
    "until",
    "every",
    "repeat",
]
KEYS += ["difference", "missing", "mean", "u", "k", "value", "column"]
TOKENS = [
    "k",
    "j",
    "L",
    "u[t]",
    "time[t-2]",
    "y[t-1]",
    "e[t]",
    "1",
    "0",
    "(1 - L)",
    "^2",
    "*",
    "/",
    "+",
    "(",
    ")",
    "",
]


def mutate(keys, random):
    if random.random() < 0.3:
        row = random.randrange(len(keys["equations"]))
        tokens = re.findall(r"\w+(?:\[[^]]*\])?|\S", keys["equations"][row])
        tokens[random.randrange(len(tokens))] = random.choice(TOKENS)
        keys["equations"][row] = " ".join(tokens)
        return
    tables = [keys]
    for table in tables:
        for name, value in table.items():
            items = value if isinstance(value, list) else [value]
            tables += [item for item in items if isinstance(item, dict) and name not in ("noise", "derived")]
    table = random.choice(tables)
    existing = [name for name in table if name != "equations"]
    table[random.choice(existing * 3 + KEYS)] = copy.deepcopy(random.choice(ODD_VALUES))


@pytest.mark.parametrize("cases", [150, pytest.param(6000, marks=pytest.mark.slow)])
def test_a_damaged_file_is_refused_or_analysed(cases):
    originals, analysed = [afim.load(path).to_dict() for path in sorted(STUDIES.glob("*.toml"))], 0
    for seed in range(cases):
        random = Random(seed)
        keys = copy.deepcopy(random.choice(originals))
        for _ in range(random.randint(1, 2)):
            mutate(keys, random)
        try:
            model = afim.Model(keys)
            result = afim.check(model)
            assert (result.rank == len(result.parameters)) == result.identifiable
            json.dumps([result.study, result.parameter_covariance, result.estimable])
        except afim.InputError:
            continue
        assert afim.loads(model.to_toml()) == model, seed
        analysed += 1
    assert cases // 20 < analysed < cases
