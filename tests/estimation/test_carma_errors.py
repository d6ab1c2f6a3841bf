"""Measurement error, the time scale and forecasts in continuous time."""

from pathlib import Path

import dense
import numpy as np
import pandas as pd
import pytest
from scipy.stats import multivariate_normal

import afim

CURVE = Path(__file__).parents[1] / "faults" / "light-curve.dat"
DATA = pd.read_csv(CURVE, sep=" ")


def covariance(model, times):
    keys = model.to_dict()
    alpha, scale = np.array([*keys["ar"][::-1], 1]), keys["sample"].get("time_scale", 1)
    return dense.continuous_covariance(
        alpha, np.array([1, *keys.get("ma", [])]), keys["covariance"], np.array(times) / scale
    )


def test_known_errors_give_the_rate_of_celerite(cli, tmp_path):
    saved, flags = (
        tmp_path / "fit.toml",
        "--kind carma --order 1,0 --time mjd --columns mag --error magerr --time-scale 100",
    )
    fitted = cli("fit", CURVE, *flags.split(), "-o", saved, "--json").json
    assert fitted["estimates"]["ar.L1"] == pytest.approx(0.80, abs=0.005)
    model, mean = afim.load(saved), fitted["regression"]["mean"]["estimate"]
    whole = covariance(model, DATA.mjd) + np.diag(DATA.magerr**2)
    assert fitted["log_likelihood"] == pytest.approx(
        multivariate_normal(np.full(200, mean), whole).logpdf(DATA.mag)
    )
    assert afim.log_likelihood(model, CURVE, time="mjd") == pytest.approx(fitted["log_likelihood"])
    assert fitted["regression"]["mean"]["standard_error"] == pytest.approx(np.linalg.inv(whole).sum() ** -0.5)
    assert cli("check", saved, "--json").json["standard_errors"] == fitted["standard_errors"]
    assert afim.check(model.replace(fit=None)).finite["standard_errors"]["ar.L1"] == pytest.approx(
        fitted["standard_errors"][0], rel=0.15
    )

    ahead, both = [3650, 3700.5, 5000], covariance(model, [*DATA.mjd, 3650, 3700.5, 5000])
    found = cli(
        "forecast", saved, CURVE, "--times", ",".join(map(str, ahead)), "--json", "--plot", tmp_path / "f.png"
    ).json
    weights = np.linalg.solve(whole, both[:200, 200:])
    assert found["forecast"] == pytest.approx(mean + (DATA.mag - mean) @ weights)
    assert np.square(found["standard_errors"]) == pytest.approx(
        np.diag(both[200:, 200:] - both[200:, :200] @ weights)
    )
    assert found["times"] == ["3650", "3700.5", "5000"]
    with pytest.raises(afim.InputError, match="name their column"):
        afim.forecast(model, DATA[["mag", "magerr"]], 1)
    assert "before the last observation" in cli("forecast", saved, CURVE, "--times", "100").err
    drawn = pd.read_csv(pd.io.common.StringIO(cli("simulate", saved, "--seed", 1).out))
    assert (list(drawn.time), list(drawn.magerr)) == (list(DATA.mjd), list(DATA.magerr))


def test_a_fitted_variance_finds_the_errors_that_were_left_out():
    options = {"kind": "carma", "time": "mjd", "columns": "mag", "measurement_variance": True}
    fit = afim.fit(CURVE, (1, 0), **options)
    found = fit.measurement_variance
    assert abs(found["estimate"] - np.mean(DATA.magerr**2)) < 2 * found["standard_error"] < found["estimate"]
    assert fit.estimates["ar.L1"] == pytest.approx(0.008, rel=0.25)
    assert afim.log_likelihood(fit.model, CURVE, time="mjd", column="mag") == pytest.approx(
        fit.log_likelihood
    )
    # With errors that are stated too large, nothing is left for it.
    idle = afim.fit(DATA.assign(magerr=DATA.magerr * 2), (1, 0), error="magerr", **options)
    assert idle.measurement_variance == {"estimate": 0, "standard_error": None} and idle.standard_errors


def test_a_missing_value_is_a_row_less():
    options = {"kind": "carma", "time": "mjd", "columns": "mag", "error": "magerr"}
    gappy = DATA.assign(mag=DATA.mag.mask(DATA.index.isin([0, 7, 199])))
    fits = [afim.fit(data, (1, 0), **options) for data in (gappy, gappy.dropna())]
    assert fits[0].estimates == pytest.approx(fits[1].estimates) and fits[0].regression[
        "mean"
    ] == pytest.approx(fits[1].regression["mean"])


@pytest.mark.parametrize(
    ("value", "cause"), [(-0.1, "row 4, column magerr: -0.1 is negative"), (np.nan, "error is missing")]
)
def test_bad_errors(value, cause):
    with pytest.raises(afim.DataError, match=cause):
        afim.fit(
            DATA.assign(magerr=DATA.magerr.mask(DATA.index == 3, value)),
            (1, 0),
            kind="carma",
            time="mjd",
            error="magerr",
        )
