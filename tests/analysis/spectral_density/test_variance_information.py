"""A positive variance has finite information, which is known without forming its integrand."""

import pytest

import afim
from afim.analysis.information.general import WhittleRoute
from afim.model.model import form_of

LINES = ["y[t] = m[t] + s[t] + e[t] + a*e[t-1]", "m[t] = m[t-1] + u[t]", "s[t] = -s[t-1] + w[t]"]


@pytest.mark.parametrize(("variances", "skipped"), [((1, 2, 3), 3), ((1, 0, 3), 2), ((1, 0, 0), 1)])
def test_the_integrands_agree(variances, skipped):
    values = dict(zip(("ve", "vu", "vw"), variances, strict=True)) | {"a": -1}
    model = afim.equations(LINES, observed="y", noise={"e": "ve", "u": "vu", "w": "vw"}, parameters=values)
    route, by_integrands = WhittleRoute(form_of(model)), WhittleRoute(form_of(model))
    by_integrands._scales_a_noise = lambda index: False
    assert sum(map(route._scales_a_noise, range(4))) == skipped
    assert route._infinite == by_integrands._infinite
    assert route.irregular == by_integrands._infinite | by_integrands.irregular_without_matrix
