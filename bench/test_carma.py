"""CARMA(4,3) on 5,785 uneven points.

The points are the EPICA ice core's if AFIM_TEST_DATA holds it, and else a simulated path like it.
"""

import os
from pathlib import Path

import numpy as np
import pytest

import afim
from afim import log_likelihood

MODEL = afim.load(Path(__file__).parents[1] / "examples" / "carma43.toml")
ICE_CORE = Path(os.environ.get("AFIM_TEST_DATA", "")) / "epica_domec.csv"


@pytest.fixture(scope="module", params=["epica" if ICE_CORE.is_file() else "simulated"])
def data(request):
    """Thousands of years, and temperatures."""
    if request.param == "epica":
        return np.loadtxt(ICE_CORE, delimiter=",", skiprows=1) / [1000, 1]
    times = np.cumsum(np.geomspace(0.01, 0.6, 5785))
    return np.column_stack([times, afim.simulate(MODEL, times=times, seed=0)])


@pytest.mark.parametrize(
    "model", [MODEL, afim.carma([4, 6, 4, 1], [1, 2, 1])], ids=["distinct roots", "fourfold root"]
)
def test_likelihood(benchmark, data, model):
    """A repeated root takes the slower filter."""
    times, values = data.T
    value = benchmark.pedantic(log_likelihood, (model, values), {"time": times}, rounds=30, warmup_rounds=1)
    assert -1e7 < value < 0


def test_fit(benchmark, data):
    found = benchmark.pedantic(afim.fit, (data, (4, 3)), {"kind": "carma", "time": 1}, rounds=1)
    assert found.log_likelihood > log_likelihood(MODEL, data, time=1)
