"""Random valid models with exact decimal coefficients, for sweeps.

A model depends only on its shape, the seed and its index. Released sweep files are resumed with these models,
so the order of the calls to the random number generator must not change.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from random import Random
from typing import Any, TypeAlias

from flint import fmpq, fmpq_mat, fmpq_poly

from afim.algebra.scalars import decimal
from afim.algebra.stability import lag_determinant, zeros_outside_disc
from afim.model.kinds.lagged import SIGNS
from afim.model.model import Model
from afim.validation.sweeps.hard_models import hard_model
from afim.validation.sweeps.random_equations import random_equations_model
from afim.validation.sweeps.shapes import Shape, allows

Lags: TypeAlias = list[fmpq_mat]
"""The coefficients M₁, M₂, … of the matrix polynomial I + Σ Mⱼ zʲ."""

_WEIGHTS = {"plain": 5, "singular": 2, "repeated": 2, "zero": 1, "boundary": 1, "integrated": 3}


def random_model(shape: Shape, seed: int, index: int) -> tuple[Model, str]:
    """Return a random valid model of the shape, and the trait that was sampled for it."""
    rng = Random(f"{seed}/{index}")
    trait = rng.choices(
        shape.traits, [1 if shape.family == "hard" else _WEIGHTS[name] for name in shape.traits]
    )[0]
    while True:
        sizes = {key: rng.randint(*ends) for key, ends in shape.sizes.items()}
        if allows(shape.family, trait, sizes):
            break
    if shape.family == "hard":
        return hard_model(sizes, trait, rng), trait
    sampler = _ModelSampler(rng, sizes, trait)
    if shape.family == "equations":
        return random_equations_model(sampler), trait
    if shape.family == "carma":
        return sampler.carma_model(), trait
    if shape.family == "marma":
        return sampler.marma_model(), trait
    if shape.family in ("named", "symbolic"):
        return sampler.parameterised_model(named=shape.family == "named"), trait
    return sampler.arma_model(), trait


def _identity(size: int) -> fmpq_mat:
    return fmpq_mat([[int(r == c) for c in range(size)] for r in range(size)])


def _left_multiply(factor: fmpq_mat, terms: Sequence[fmpq_mat]) -> list[fmpq_mat]:
    """Return the coefficients of (I + factor · z) Σ termⱼ zʲ, from j = 0."""
    zero = terms[0] * 0
    return [
        current + factor * previous for current, previous in zip([*terms, zero], [zero, *terms], strict=True)
    ]


def _with_factor(factor: fmpq_mat, lags: Lags) -> Lags:
    return _left_multiply(factor, [_identity(factor.nrows()), *lags])[1:]


def _is_stable(lags: Lags) -> bool:
    return zeros_outside_disc(lag_determinant([lag.tolist() for lag in lags]))


def _decimals(matrix: fmpq_mat, suffix: str = "") -> list[list[str]]:
    return [[decimal(value) + suffix for value in row] for row in matrix.tolist()]


def _kronecker(left: fmpq_mat, right: fmpq_mat) -> fmpq_mat:
    """Return rightᵀ ⊗ left, the matrix of X ↦ left · X · right on vec X."""
    columns, rows = right.transpose().tolist(), left.tolist()
    return fmpq_mat([[b * a for b in column for a in row] for column in columns for row in rows])


class _ModelSampler:
    def __init__(self, rng: Random, sizes: dict[str, int], trait: str) -> None:
        self.rng = rng
        self.sizes = sizes
        self.trait = trait
        self.denominator: int = 10 ** sizes["digits"]
        self.convention = rng.choice(list(SIGNS))
        self.signs = dict(zip(("ar", "ma"), SIGNS[self.convention], strict=True))

    def number(self, percent: int = 100) -> fmpq:
        """Sample a non-zero decimal of magnitude below `percent`/100, or else the smallest possible."""
        bound = max(1, (self.denominator - 1) * percent // 100)
        return fmpq(self.rng.choice((-1, 1)) * self.rng.randint(1, bound), self.denominator)

    def matrix(self, rows: int, columns: int, percent: int = 100) -> fmpq_mat:
        bound = (self.denominator - 1) * percent // 100
        if not bound:  # too few digits for such small entries, so use a sparse matrix
            probability = percent * self.denominator / 100
            steps = [
                self.rng.choice((-1, 1)) * (self.rng.random() < probability) for _ in range(rows * columns)
            ]
            return fmpq_mat(rows, columns, steps) / self.denominator
        return fmpq_mat(rows, columns, [self.number(percent) for _ in range(rows * columns)])

    def lags(self, size: int, order: int, percent: int, trait: str) -> Lags:
        lags = [self.matrix(size, size, percent) for _ in range(order)]
        if trait == "repeated":  # triangular with one value on the diagonal, so the determinant is a power
            for lag in lags:
                for r in range(size):
                    for c in range(r + 1):
                        lag[r, c] = (lag[0, 0] or fmpq(1, self.denominator**2)) if r == c else 0
        if trait == "zero":
            for c in range(size):
                lags[-1][0, c] = 0
        return lags

    def stable_lags(self, size: int, order: int, trait: str = "plain") -> Lags:
        """Sample a lag polynomial with all zeros outside the unit circle, by rejection with shrinking
        entries.
        """
        percent = 180 // math.isqrt(max(1, size * order))
        while not _is_stable(lags := self.lags(size, order, percent, trait)):
            percent = percent * 9 // 10
        return lags

    def covariance(self, size: int) -> list[list[str]]:
        cholesky = fmpq_mat(size, size)
        for r in range(size):
            for c in range(r + 1):
                cholesky[r, c] = fmpq(self.rng.randint(1, 4) if r == c else self.rng.randint(-2, 2), 2)
        return _decimals(cholesky * cholesky.transpose())

    def operators(self) -> tuple[Lags, Lags, fmpq_mat | None]:
        """Sample the AR and MA polynomials with the trait. Also return their common left factor, if any."""
        size, p, q = self.sizes.get("n", 1), self.sizes["p"], self.sizes["q"]
        if self.trait == "singular" and p and q:
            common = self.stable_lags(size, 1)[0]
            ar, ma = (_with_factor(common, self.stable_lags(size, order - 1)) for order in (p, q))
            return ar, ma, common
        return self.autoregression(size, p, self.trait), self.stable_lags(size, q), None

    def autoregression(self, size: int, order: int, trait: str) -> Lags:
        if trait == "repeated" and size == 1:
            root, multiplicity = fmpq_mat([[self.number()]]), self.rng.randint(2, min(order, 4))
            ar = self.stable_lags(1, order - multiplicity)
            for _ in range(multiplicity):
                ar = _with_factor(root, ar)
            return ar
        if trait == "boundary":
            near = self.rng.choice((-1, 1)) * (1 - fmpq(1, 10 * self.denominator))
            return _with_factor(_identity(size) * near, self.stable_lags(size, order - 1))
        return self.stable_lags(size, order, trait)

    def stable_coefficients(self, order: int, trait: str) -> list[fmpq]:
        """Sample the coefficients cⱼ of a stable scalar polynomial 1 + Σ cⱼ zʲ with the trait."""
        return [lag[0, 0] for lag in self.autoregression(1, order, trait)]

    def lag_keys(self, **operators: Lags) -> dict[str, Any]:
        """Return lag polynomials as the keys of a model file, in the sampled sign convention."""
        return {key: [_decimals(lag * self.signs[key]) for lag in lags] for key, lags in operators.items()}

    def arma_model(self) -> Model:
        sizes, size = self.sizes, self.sizes.get("n", 1)
        ar, ma, common = self.operators()
        keys = self.lag_keys(ar=ar, ma=ma)
        keys |= {"convention": self.convention, "covariance": self.covariance(size)}
        if "period" in sizes:
            seasonal = self.lag_keys(
                ar=self.stable_lags(size, sizes["sp"]), ma=self.stable_lags(size, sizes["sq"])
            )
            keys["seasonal"] = seasonal | {"period": sizes["period"]}
        if "r" in sizes:
            inputs = sizes.get("m", 1)
            terms = [self.matrix(size, inputs, 200) for _ in range(sizes["r"] + (common is None))]
            input_operators = {key: self.stable_lags(inputs, self.rng.randint(0, 1)) for key in ("ar", "ma")}
            if common is not None:
                terms = _left_multiply(common, terms)
            keys["exog"] = self.lag_keys(**input_operators)
            keys["exog"] |= {
                "coefficients": list(map(_decimals, terms)),
                "covariance": self.covariance(inputs),
            }
        model = Model(keys)
        if self.trait == "plain" and len(model.parameters) > 2 and self.rng.random() < 0.3:
            return model.replace(fixed=[self.rng.choice(model.parameters)])
        return model

    def parameterised_model(self, *, named: bool) -> Model:
        """Sample an ARMA model with operators A(rz) and B(kz), which are stable for |r|, |k| < 1.

        If `named`, r and k are named parameters; otherwise both are the symbol a.
        """
        ar, ma, _ = self.operators()
        if not named:
            bases = ("a", "a")
        elif self.trait == "singular":
            bases = ("(r*k)", "(r*k)")
        else:
            bases = ("r", "k")
        keys: dict[str, Any] = {
            key: [_decimals(lag * self.signs[key], f"*{base}^{j}") for j, lag in enumerate(lags, 1)]
            for key, lags, base in zip(("ar", "ma"), (ar, ma), bases, strict=True)
        }
        if named:
            used = {"r": bool(ar), "k": bool(ma)}
            keys["parameters"] = {n: self.number() for n in used if used[n] or self.trait == "singular"}
        return Model(keys | {"convention": self.convention, "covariance": self.covariance(self.sizes["n"])})

    def marma_model(self) -> Model:
        """Sample a matrix ARMA model. Unless it is singular, one entry of each right factor is fixed."""
        rows, columns = self.sizes["rows"], self.sizes["columns"]
        keys: dict[str, Any] = {"kind": "marma", "convention": self.convention, "fixed": []}
        for key, order, trait in (("ar", self.sizes["p"], self.trait), ("ma", self.sizes["q"], "plain")):
            rights = [self.matrix(columns, columns) for _ in range(order)]
            for lag, right in enumerate(rights, 1):
                right[0, 0] = 1
                if self.trait != "singular":
                    keys["fixed"].append(f"{key}.L{lag}.right[1,1]")
            percent = 100
            while True:
                terms = list(zip(self.lags(rows, order, percent, trait), rights, strict=True))
                if _is_stable([_kronecker(*term) for term in terms]):
                    break
                percent = percent * 9 // 10
            keys[key] = [{"left": _decimals(a * self.signs[key]), "right": _decimals(b)} for a, b in terms]
        return Model(keys | {"covariance": self.covariance(rows * columns)})

    def hurwitz_polynomial(self, degree: int) -> fmpq_poly:
        """Sample a monic polynomial with all zeros in the left half-plane."""
        product = fmpq_poly([1])
        while (remaining := degree - product.degree()) > 0:
            order = self.rng.randint(1, min(2, remaining))
            product *= fmpq_poly([*(abs(self.number(300)) for _ in range(order)), 1])
        return product

    def carma_model(self) -> Model:
        p, q = self.sizes["p"], self.sizes["q"]
        factor = (
            fmpq_poly([fmpq(1, 10 * self.denominator), 1])
            if self.trait == "boundary"
            else self.hurwitz_polynomial(1)
        )
        multiplicity = {"plain": 0, "repeated": 2}.get(self.trait, 1)
        common_degree = int(self.trait == "singular")
        alpha = factor**multiplicity * self.hurwitz_polynomial(p - multiplicity)
        beta = factor**common_degree * self.hurwitz_polynomial(q - common_degree)
        keys = {"ar": alpha.coeffs()[-2::-1], "ma": (beta / beta[0]).coeffs()[1:]}
        return Model(keys | {"kind": "carma", "covariance": self.covariance(1)})
