"""Groups that have their own values of a regressor, as the saved fit of a panel does, and long patterns."""

import numpy as np
import pytest

import afim

MODELS = [
    {"ar": [0.5]},
    {
        "kind": "equations",
        "observed": "y",
        "equations": "y[t] = a*y[t-1] + e[t]",
        "noise": {"e": "s"},
        "parameters": {"a": 0.5, "s": 1},
    },
]


def controlled_study(keys, step, control):
    groups = [{"units": 5}, {"units": 5, "inputs": control}]
    regressors = {"law": {"step": step, "coefficient": 1}}
    return afim.Model(keys | {"regressors": regressors, "sample": {"rows": 6, "mean": 0, "groups": groups}})


@pytest.mark.parametrize("keys", MODELS)
def test_check_and_the_exact_matrix_agree_with_generalised_least_squares(keys):
    model, t = controlled_study(keys, 3, {"law": {"value": 0}}), np.arange(1, 7)
    precision = np.linalg.inv(0.5 ** abs(t - t[:, None]) / 0.75)
    designs = [np.c_[t > 0, law].astype(float) for law in (t >= 3, t < 0)]
    expected = sum(5 * x.T @ precision @ x for x in designs)
    assert afim.information(model, quantity="sample").to_numpy()[-2:, -2:] == pytest.approx(expected)
    errors = afim.check(model).to_dict()["standard_errors"]
    assert errors[-2:] == pytest.approx(np.sqrt(np.diag(np.linalg.inv(expected))))


def test_a_control_group_is_suggested():
    model = controlled_study(MODELS[0], 1, {"law": {"value": 1}})
    (cure,) = afim.check(model).study["cures"]
    assert "law = { value = 0 }" in cure["description"]
    assert afim.check(model.replace(**cure["keys"])).identifiable


def test_more_rows_are_not_suggested_if_a_regressor_has_no_values_for_them():
    keys = {"ar": [0.5], "sample": {"rows": 2, "units": 9, "mean": 0}}

    def cures(rule):
        regressors = {"x": {"coefficient": 1} | rule, "trend": 1}
        return [
            cure["kind"] for cure in afim.check(afim.Model(keys | {"regressors": regressors})).study["cures"]
        ]

    assert cures({"pulse": 2}) == ["rows"]
    assert cures({"values": [0, 1]}) == []


@pytest.mark.parametrize(
    ("control", "cause"),
    [({"lwa": {"value": 0}}, "group 2: .*lwa"), ({"law": {"values": [0, 1]}}, "has 2 values for 6 rows")],
)
def test_a_group_input_that_would_be_ignored_is_refused(control, cause):
    with pytest.raises(afim.ModelError, match=cause):
        controlled_study(MODELS[0], 3, control)


@pytest.mark.thorough
def test_a_saved_panel_keeps_the_gaps_of_a_long_unit():
    y = np.random.default_rng(0).normal(size=(2, 10_400))
    y[0, 10_100:10_300] = np.nan
    fit = afim.fit({"id": np.repeat([0, 1], 10_400), "y": y.ravel()}, (1, 0, 0), unit="id")
    groups = afim.loads(fit.model.to_toml()).to_dict()["sample"]["groups"]
    assert {group.get("pattern") for group in groups} == {None, "1" * 10_100 + "0" * 200 + "1" * 100}
