"""A few of the seeded models of bench/maxima.py, against statsmodels and a dense search."""

import runpy
from pathlib import Path

import pytest

pytest.importorskip("statsmodels")
BENCH = Path(__file__).parents[2] / "bench" / "maxima.py"


@pytest.mark.thorough
@pytest.mark.parametrize("seed", [0, 1, 2, 119])  # the last is a cycle whose damping tends to 1
def test_starts_wrong_by_a_factor_of_100_reach_the_best_likelihood_of_the_peers(seed):
    fit, _, below_statsmodels, below_search = runpy.run_path(str(BENCH))["compare"](seed)
    assert max(below_statsmodels, below_search) < 1e-3
    assert fit.converged or (seed == 119 and "did not converge" in fit.warnings[0])
