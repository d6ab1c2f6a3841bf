"""Random models have the shape and the trait that they were asked for."""

import pytest

import afim
from afim.algebra.scalars import substitute
from afim.algebra.stability import lag_determinant
from afim.model.model import form_of
from afim.model.validity import generic_points
from afim.validation.sweeps.random_models import random_model
from afim.validation.sweeps.shapes import FAMILIES, read_shapes

FAMILIES = [family for family in FAMILIES if family != "equations"]  # which has tests of its own
PAIRS = [(family, trait) for family in FAMILIES for trait in read_shapes(family)[0].traits]


def drawn(text, count=12, seed=0):
    (shape,) = read_shapes(text)
    return [random_model(shape, seed, index)[0] for index in range(count)]


def ar_determinant(model):
    form = form_of(model)
    point = next(generic_points(form.field)) if form.field else {}
    return lag_determinant(
        [[[substitute(v, point) for v in row] for row in lag] for lag in form.ar[0].values]
    )


@pytest.mark.parametrize(("family", "trait"), PAIRS)
def test_a_model_has_its_trait(family, trait):
    models = drawn(f"{family}:trait={trait},digits=2")
    if trait == "plain":
        assert sum(afim.check(model).identifiable for model in models) >= 11
    for model in models:
        if trait == "singular":
            assert not afim.check(model).identifiable
        if trait == "repeated":
            assert max(power for _, power in ar_determinant(model).factor()[1]) >= 2
        if trait == "zero":
            assert ar_determinant(model).degree() < model.dimension * len(form_of(model).ar[0].values)
        if trait == "boundary":
            roots = [root for root, _ in ar_determinant(model).complex_roots()]
            slowest = min(abs((1 / root).real if family == "carma" else abs(root) - 1) for root in roots)
            assert slowest < 0.0011


@pytest.mark.parametrize(
    ("text", "family", "count"),
    [
        ("arma:p=40,q=30,digits=1", "ARMA(40,30)", 70),
        ("VARMA: n=3, p=2, q=1, digits=16", "VARMA(2,1) of 3 series", 27),
        ("carma:p=4,q=3", "CARMA(4,3)", 7),
    ],
)
def test_sizes_are_kept(text, family, count):
    for model in drawn(text, 6):
        assert model.family == family
        assert len(model.parameters) + len(model.fixed) == count


def test_the_seed_decides():
    assert drawn("varma") == drawn("varma") != drawn("varma", seed=1)
    assert {model.convention for model in drawn("arma", 20)} == {"statsmodels", "box-jenkins", "polynomial"}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("amra", "did you mean 'arma'"),
        ("arma:n=2", "unknown key 'n'"),
        ("arma:p", "expected KEY=VALUE"),
        ("arma:p=3-1", "is empty"),
        ("arma:p=-1", "at least 0"),
        ("arma:p=0,q=0", "no parameters"),
        ("arma:q=0,trait=singular", "has the trait singular"),
        ("arma:trait=odd", "unknown trait"),
        ("carma:p=2,q=2", "q < p"),
        ("varma:n=100", "limit of 5,000"),
        ("marma:rows=20,columns=20", "dimension 400"),
    ],
)
def test_a_bad_shape_is_refused(text, message):
    with pytest.raises(afim.InputError, match=message):
        read_shapes(text)
