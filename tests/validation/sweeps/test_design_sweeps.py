"""Sweeps that compare designs."""

import csv
import json
import math
from pathlib import Path

import pytest

import afim
from afim.errors import InputError

STUDIES = next(folder for folder in Path(__file__).parents if folder.name == "tests") / "studies"
PANEL = {
    "kind": "equations",
    "observed": ["y"],
    "equations": ["y[t] = m + k + e[t]"],
    "noise": {"e": "s"},
    "unit_effects": {"k": "tau2"},
    "parameters": {"m": 0.4, "s": 1, "tau2": 0.5},
    "derived": {"icc": "tau2/(tau2 + s)"},
    "sample": {"rows": 4, "units": 20},
}


def by_name(record, key):
    return dict(zip(record["parameters"], record[key], strict=True))


@pytest.mark.thorough
def test_design_files_have_the_dense_formulas_ranks_and_standard_errors():
    files = sorted(STUDIES.glob("*.toml"))
    for file, record in zip(files, afim.sweep(files, jobs=1), strict=True):
        expected = json.loads(file.with_suffix(".expected.json").read_text())
        assert record["rank"] == expected["rank"]
        assert record["identifiable"] == (expected["rank"] == len(record["parameters"]))
        errors = {name: error or 0 for name, error in by_name(record, "standard_errors").items()}
        assert errors == pytest.approx({k: e or 0 for k, e in expected["standard_errors"].items()}, rel=1e-4)


@pytest.mark.thorough
def test_a_grid_of_designs_is_written_resumed_and_drawn(tmp_path):
    from scipy import stats

    grid, path = {"units": "10:30:20", "rows": [1, 4], "pattern": "1,10", "tau2": ["1/2"]}, tmp_path / "a.csv"
    result = afim.sweep(afim.Model(PANEL), grid=grid, output=path, level=0.9, jobs=1)
    records = list(result)
    assert [record["identifiable"] for record in records] == [False, False, True, True] * 2
    for record in (record for record in records if record["identifiable"]):
        units, observed = record["units"], 4 // len(record["pattern"])
        error = math.sqrt((0.5 + 1 / observed) / units)
        critical, distribution = stats.t.ppf(0.95, units - 1), stats.nct(units - 1, 0.4 / error)
        assert by_name(record, "standard_errors")["m"] == pytest.approx(error)
        power = distribution.sf(critical) + distribution.cdf(-critical)
        assert by_name(record, "power")["m"] == pytest.approx(power, abs=1e-4)
    assert records[0]["derived"]["icc"]["identifiable"] is False
    assert records[-1]["at"] == {"units": "30", "rows": "4", "pattern": "10", "tau2": "1/2"}
    last = list(csv.DictReader(path.read_text().splitlines()))[-1]
    assert float(last["power.icc"]) == records[-1]["derived"]["icc"]["power"]
    assert "power m" in result.to_text() and "8 designs" in result.to_text()

    whole = path.read_text()
    path.write_text("".join(whole.splitlines(keepends=True)[:4]))
    assert afim.sweep(afim.Model(PANEL), grid=grid, output=path, level=0.9, jobs=1).resumed == 3
    assert path.read_text() == whole
    with pytest.raises(InputError, match="not written by this sweep"):
        afim.sweep(afim.Model(PANEL), grid=grid, output=path, jobs=1)

    pytest.importorskip("matplotlib")
    panels = [panel for panel in result.plot().axes if panel.get_xlabel()]
    assert [panel.get_xlabel() for panel in panels] == ["units", "rows"]
    drawn = {y for line in result.plot().axes[0].lines for y in line.get_ydata()}
    assert drawn >= {100 * by_name(record, "power")["m"] for record in records[2:4]}


def test_several_files_share_a_grid_and_an_impossible_design_is_outside():
    files = [STUDIES / "stepped-wedge.toml", afim.Model(PANEL)]
    records = list(afim.sweep(files, grid={"units": [3, 24]}, jobs=1))
    assert [record["status"] for record in records] == ["outside", "ok", "ok", "ok"]
    assert "has no units" in records[0]["reason"]
    assert by_name(records[1], "standard_errors")["effect"] == pytest.approx(0.00663762, rel=1e-5)


@pytest.mark.thorough
def test_a_released_sample_is_used_or_the_summary_says_that_it_is_not():
    model = afim.Model({"ar": ["a"], "sample": {"rows": 50}, "regressors": {"law": {"step": 25}, "mean": {}}})
    assert "do not use the rows" in afim.sweep(model, grid={"a": [0]}, jobs=1).to_dict()["notes"][0]
    result = afim.sweep(model, grid={"a": [0]}, designs=True, jobs=1)
    (record,) = result
    assert by_name(record, "standard_errors")["law"] == pytest.approx(math.sqrt(1 / 24 + 1 / 26))
    assert not result.to_dict()["notes"]
    pytest.importorskip("matplotlib")
    assert result.plot().axes[0].patches[0].get_width() == pytest.approx(5)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"grid": {"units": "0,5"}}, "grid, units"),
        ({"grid": {"rows": "2.5"}}, "grid, rows"),
        ({"grid": {"pattern": "1,2"}}, "grid, pattern"),
        ({"grid": {"unit": "5"}}, "units"),
        ({"grid": {"rows": "5"}, "n": 5}, "not both"),
        ({"only": "tau"}, "tau2"),
        ({"level": 2}, "between 0 and 1"),
    ],
)
def test_a_bad_grid_of_designs_is_refused(settings, message):
    with pytest.raises(InputError, match=message):
        afim.sweep(afim.Model(PANEL), **settings)


@pytest.mark.thorough
def test_a_parameter_that_a_model_lacks_is_not_called_inestimable():
    models = [afim.arma(0.5), afim.arma(0.5, 0.3), afim.arma(0.5, -0.5)]
    panel = afim.sweep(models, n=50, only="ma.L1", jobs=1).plot().axes[0]
    assert [text.get_text() for text in panel.texts] == ["not in the model", "not estimable"]
