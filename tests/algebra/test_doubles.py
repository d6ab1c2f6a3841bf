"""Each error bound is checked against exact arithmetic."""

from fractions import Fraction

import numpy as np
import pytest
from flint import arb, fmpq

from afim.algebra.doubles import ROUNDOFF, BallArray

exact = np.vectorize(Fraction, otypes=[object])


def middle(enclosure):
    return exact(enclosure.high) + exact(enclosure.low)


def holds(enclosure, truth):
    assert (abs(enclosure.low) <= ROUNDOFF * abs(enclosure.high)).all()
    return (abs(middle(enclosure) - truth) <= exact(enclosure.radius)).all()


def drawn(random, shape, kind):
    high = {
        "ordinary": lambda: random.normal(size=shape),
        "of one sign, just under a power of two": lambda: 1 - random.random(shape) / 1000,
        "of all magnitudes": lambda: random.normal(size=shape) * 2.0 ** random.integers(-60, 60, shape),
        "underflowing": lambda: random.normal(size=shape) * 2.0 ** random.integers(-1070, -200, shape),
    }[kind]()
    return BallArray(high, high * ROUNDOFF * random.uniform(-0.5, 0.5, shape), np.zeros(shape))


@pytest.mark.parametrize("fine", [False, True])
@pytest.mark.parametrize("terms", [1, 7, 127, 511])
@pytest.mark.parametrize(
    "kind", ["ordinary", "of one sign, just under a power of two", "of all magnitudes", "underflowing"]
)
def test_products_and_sums_enclose_the_exact_value(kind, terms, fine):
    random = np.random.default_rng(terms)
    left, right, other = (drawn(random, shape, kind) for shape in ((2, terms), (terms, 2), (2, 2)))
    product = left.times(right, fine=fine)
    assert holds(product, middle(left) @ middle(right))
    assert holds(
        BallArray(product.high, product.low, np.zeros((2, 2))) + other, middle(product) + middle(other)
    )
    if kind == "ordinary":
        assert product.radius.max() < (2.0**-72 if fine else 2.0**-52)


def test_the_radii_of_the_factors_are_propagated():
    random = np.random.default_rng(0)
    kind = "of one sign, just under a power of two"
    left, right = drawn(random, (3, 5), kind).widened(0.25), drawn(random, (5, 2), kind).widened(0.5)
    assert holds(left @ right, (middle(left) + Fraction(1, 4)) @ (middle(right) + Fraction(1, 2)))
    assert holds((left + left).scaled(-4.0), -8 * (middle(left) + Fraction(1, 4)))


def test_conversion_encloses_fractions_and_balls():
    values = [Fraction(1, 3), Fraction(-(10**40), 7), Fraction(1, 10**400), Fraction(0)]
    enclosure = BallArray.of([fmpq(v.numerator, v.denominator) for v in values], 4)
    assert holds(enclosure, np.array(values))
    assert enclosure.radius[0] < 2.0**-106
    assert BallArray.of([arb(1, 0.25)], 1).radius[0] >= 0.25


@np.errstate(all="ignore")
def test_overflow_gives_no_finite_bound():
    huge = BallArray.exactly(np.full((2, 2), 1e200))
    assert not np.isfinite((huge @ huge).magnitudes()).any()
    assert not np.isfinite(BallArray.of([fmpq(10**400)], 1).magnitudes()).any()
