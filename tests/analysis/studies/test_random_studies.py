"""The exact rank and the standard errors of random studies, against the dense formula."""

import numpy as np
import pytest
from dense_studies import information_factor, random_study

import afim


def dense_answers(keys, walks):
    """The rank, the null space and the standard errors of what is estimable."""
    factor = information_factor(keys, walks)
    count = factor.shape[1]
    _, values, axes = np.linalg.svd(np.vstack([factor, np.zeros((count, count))]), full_matrices=False)
    assert not ((values > 1e-9) & (values < 1e-6)).any(), "the reference cannot tell the rank"
    rank = int((values > 1e-7).sum())
    errors = np.linalg.norm(axes[:rank] / values[:rank, None], axis=0)
    estimable = np.linalg.norm(axes[rank:], axis=0) < 1e-6
    return rank, factor, [error if known else 0 for error, known in zip(errors, estimable, strict=True)]


def verify(seed):
    keys, walks = random_study(seed)
    model = afim.Model(keys)
    result, (rank, factor, errors) = afim.check(model), dense_answers(keys, walks)
    assert afim.loads(model.to_toml()) == model
    assert result.rank == rank
    assert result.identifiable == (rank == len(errors))
    variances = [row[k] or 0 for k, row in enumerate(result.parameter_covariance["matrix"])]
    assert np.sqrt(variances) == pytest.approx(errors, rel=1e-5)
    assert len(result.null_space) == len(errors) - rank
    for vector in np.array(result.null_space, float):
        assert np.abs(factor @ vector).max(initial=0) < 1e-6 * np.abs(vector).max()
    for cure in result.study["cures"]:
        assert afim.check(model.replace(**cure["keys"])).rank == result.study["model_rank"] > rank
    return result.study["fault"]


def test_random_studies_agree_with_the_dense_formula():
    faults = {verify(seed) for seed in range(16)}
    assert {None, "design", "model"} <= faults


def test_a_variance_that_is_all_but_confounded_has_a_power():
    power = afim.check(afim.Model(random_study(112)[0])).finite["power"]
    assert power["q"] == pytest.approx(0.05)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(16, 400))
def test_more_random_studies(seed):
    verify(seed)
