"""Random ARMA models that are hard for floating point, with coefficients that are exact as doubles.

Each polynomial is a product of factors whose coefficients are fractions over a power of 2. For several
series, a diagonal of such polynomials is mixed by an integer matrix with determinant 1, which keeps the
roots.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from random import Random
from typing import Any

from flint import fmpq, fmpq_mat, fmpq_poly

from afim.algebra.scalars import to_float, to_formula
from afim.model.model import Model

_BITS = 44  # of all factors of a polynomial together, which leaves room in a double for the mixing
_PLAIN_BITS = 3
_NUMERIC_KEYS = ("ar", "ma", "seasonal", "exog", "covariance", "parameters")


def hard_model(sizes: Mapping[str, int], trait: str, random: Random) -> Model:
    """`trait` is `near-circle`, `near-cancellation` or `repeated`."""
    p, q, size = sizes["p"], sizes["q"], sizes["n"]
    pairs = [_polynomials(p, q, trait if k == 0 else "", random) for k in range(size)]
    mixing = fmpq_mat(
        [[int(r == c) or (r > c) * random.randint(-1, 1) for c in range(size)] for r in range(size)]
    )
    mixing *= mixing.transpose()

    def coefficients(side: int, order: int, sign: int) -> list[Any]:
        diagonals = (
            fmpq_mat([[pair[side][lag] * (r == c) for c in range(size)] for r, pair in enumerate(pairs)])
            for lag in range(1, order + 1)
        )
        return [(sign * mixing * diagonal * mixing.inv()).tolist() for diagonal in diagonals]

    return Model({"ar": coefficients(0, p, -1), "ma": coefficients(1, q, 1)})


def _polynomials(p: int, q: int, trait: str, random: Random) -> tuple[fmpq_poly, fmpq_poly]:
    """An AR and an MA polynomial of these degrees, with no common root."""
    spare = max(_BITS - _PLAIN_BITS * max(p, q), 4)
    ar = ma = fmpq_poly([1])
    if trait == "near-circle":
        factor = _near_circle(
            random.randint(4, min(spare, 40)), random, paired=p > 1 and random.random() < 0.5
        )
        ar, ma = (ar, factor) if factor.degree() <= q and random.random() < 0.3 else (factor, ma)
    elif trait == "near-cancellation":
        root = _plain_root(random)
        gap = fmpq(random.choice((-1, 1)), 2 ** random.randint(4, min(spare, 30)))
        ar, ma = fmpq_poly([1, -root]), fmpq_poly([1, -root - gap])
    elif trait == "repeated":
        multiplicity = random.randint(2, p)
        ar = _near_circle(random.randint(1, max(min(spare // multiplicity, 12), 1)), random) ** multiplicity
    while True:
        full_ar, full_ma = (
            math.prod(
                (fmpq_poly([1, -_plain_root(random)]) for _ in range(degree - part.degree())), start=part
            )
            for part, degree in ((ar, p), (ma, q))
        )
        if full_ar.gcd(full_ma).degree() == 0:
            return full_ar, full_ma


def _plain_root(random: Random) -> fmpq:
    """An inverse root that is a multiple of 1/8, away from the unit circle."""
    return fmpq(random.choice((-1, 1)) * random.randint(1, 6), 2**_PLAIN_BITS)


def _near_circle(bits: int, random: Random, *, paired: bool = False) -> fmpq_poly:
    """A factor with a real root, or a complex pair, about 2^−bits from the unit circle."""
    modulus = 1 - fmpq(1, 2**bits)
    if paired:
        return fmpq_poly([1, 2 * _plain_root(random), modulus])
    return fmpq_poly([1, random.choice((-1, 1)) * modulus])


def with_double_coefficients(model: Model) -> Model:
    """The model that a floating-point program sees: each number becomes the exact value of its double."""

    def rounded(item: Any) -> Any:
        if isinstance(item, dict):
            return {key: value if key == "period" else rounded(value) for key, value in item.items()}
        if isinstance(item, list):
            return [rounded(value) for value in item]
        value = to_formula(item, functions=True)
        return fmpq(*to_float(value).as_integer_ratio()) if isinstance(value, fmpq) else item

    keys = model.to_dict()
    return Model(keys | {key: rounded(keys[key]) for key in _NUMERIC_KEYS if key in keys})
