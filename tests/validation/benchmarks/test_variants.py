"""The models that defeat caches are new, near their model, and no harder or easier."""

import itertools

import known
import linear
import pytest
import written

import afim
from afim.backends.native.exact import exact_matrix
from afim.validation.benchmarks.published import paper_cases
from afim.validation.benchmarks.variants import algebraic_structure, variants

OTHERS = {
    "symbols": afim.arma(["a"], ["b"]),
    "white": afim.arma([0]),
    "edge": afim.arma([0.999]),
    "carma": afim.carma([3, 2], ["1/3"]),
    "carma-common-factor": afim.carma([3, 2], [0.5]),
}


def first(model, count=10):
    return list(itertools.islice(variants(model), count))


@pytest.mark.parametrize("name", [*known.NAMES, *OTHERS])
def test_variants_are_new_and_alike(name):
    model = OTHERS.get(name) or known.model(name)
    found = first(model)
    assert len({model, *found}) == 11
    for variant in found:
        assert (variant.family, variant.parameters) == (model.family, model.parameters)
        assert afim.check(variant).rank == afim.check(model).rank
        assert algebraic_structure(variant) == algebraic_structure(model)
        if not model.symbols:
            for old, new in zip(model.values.values(), variant.values.values(), strict=True):
                assert abs(new - old) <= max(0.1, abs(old) * 0.25)


def test_example_3_keeps_two_decimals():
    assert all(100 % v.denominator == 0 for m in first(known.model("arma22")) for v in m.values.values())


def test_example_4_keeps_its_shared_eigenvalues():
    for variant in first(known.model("varma11")):
        a, b, c, d, e, f, g, h = variant.values.values()
        assert a + d == e + h == 0
        assert a * d - b * c == e * h - f * g
        assert max(value.denominator for value in variant.values.values()) < 1000


def test_a_double_pole_stays_double():
    for variant in first(afim.arma([1, -0.25])):
        a, b = variant.values.values()
        assert a * a + 4 * b == 0


def test_the_papers_models():
    assert [(s.name, s.model) for s in paper_cases()] == [(n, known.model(n)) for n in ("arma22", "varma11")]


@pytest.mark.parametrize(
    "model",
    [
        linear.model("local-level").substitute(var_e=2, var_u=1),
        *(written.SQUARE[name]() for name in ("states", "symbolic-ar1", "angle-ma")),
        linear.written("y[t] = e[t] + m*e[t-1]", noise={"e": "cos(m)^2"}, m="m"),
    ],
)
def test_variants_of_equations_keep_an_exact_matrix(model):
    found = list(itertools.islice(variants(model), 3))
    assert len({model, *found}) == 4
    assert all(exact_matrix(variant, "information", "linear").exact for variant in found)
