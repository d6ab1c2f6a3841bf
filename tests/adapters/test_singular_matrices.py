import numpy as np
import pytest

import afim
from afim.adapters import readers
from afim.errors import DataError


def test_a_singular_matrix_is_explained(monkeypatch):
    monkeypatch.setattr(readers, "read", lambda *_: np.linalg.cholesky(np.zeros((2, 2))))
    with pytest.raises(DataError, match="covariance matrix is singular"):
        afim.from_statsmodels(object())
