import numpy as np
import pandas as pd
import pytest

import afim

VALUES = afim.simulate(afim.arma(0.6), 60, seed=1)


@pytest.mark.parametrize(("level", "n", "note"), [(50, 60, "as the header"), (0, 61, "as an observation")])
def test_the_zero_over_an_unnamed_series_is_never_taken_silently(tmp_path, level, n, note):
    pd.Series(VALUES + level).to_csv(tmp_path / "y.csv", index=False)
    fit = afim.fit(tmp_path / "y.csv", (1, 0, 0), method="mmm")
    assert fit.n == n
    assert note in " ".join(fit.notes)


def test_a_malformed_first_value_is_reported(tmp_path):
    (tmp_path / "y.csv").write_text("\n".join(["10.2p", *map(str, VALUES)]))
    assert "'10.2p', as the header" in " ".join(afim.fit(tmp_path / "y.csv", (1, 0, 0), method="mmm").notes)


def test_unnamed_years_are_dates():
    series = pd.Series(VALUES, index=range(1770, 1830))
    ahead = afim.forecast(afim.arma(0.5), series[::-1], 1)
    assert (ahead.values[0], ahead.times) == (pytest.approx(0.5 * VALUES[-1]), ["1830"])
    assert "inserted as missing: 1800" in afim.forecast(afim.arma(0.5), series.drop(1800), 1).notes[0]


@pytest.mark.parametrize("frequency", ["ME", "BME", "BMS", "QE", "BQE", "BQS", "YE"])
def test_forecast_dates_keep_the_day_of_month_convention(frequency):
    dates = pd.date_range("1990-01-01", periods=72, freq=frequency)
    ahead = afim.forecast(afim.arma(0.5), pd.Series(VALUES, index=dates[:60]), 12)
    np.testing.assert_array_equal(ahead.times, dates[60:].strftime("%Y-%m-%d"))
