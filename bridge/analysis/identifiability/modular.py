"""The null-space conditions of an ARMA model, evaluated at random points modulo a prime.

Every null vector of the information matrix F satisfies every sampled equation, so a sample of full rank
proves that F has full rank. An unlucky sample can only have too low a rank, and the caller then tries another
prime.
"""

from __future__ import annotations

from collections.abc import Sequence
from random import Random
from typing import Any

from flint import nmod, nmod_mat

from afim.algebra.matrices import Matrix
from afim.algebra.modular import modular_identity, residue
from afim.model.form import Factor, Form


class ModularArma:
    """An ARMA model's operators modulo a prime.

    Raises ZeroDivisionError if the prime divides a denominator or a sampled determinant.
    """

    def __init__(self, form: Form, prime: int) -> None:
        self.form = form
        self.prime = prime
        self.random = Random(prime)
        factors = form.factors
        # A row for each lag, which holds that lag's matrix.
        self.lags = {
            f.key: self._matrix_residues([[value for row in lag for value in row] for lag in f.values])
            for f in factors
        }
        self.highest_lag = max((len(f.values) * f.period for f in factors), default=0)
        self.identities = {
            n: modular_identity(n, prime) for n in (form.dimension, len(form.input_covariance))
        }
        self.signs = {factor.key: factor.sign for factor in factors}
        self.excitation = self._matrix_residues(form.input_covariance) if form.exog else None

    def equations(self, parameters: Sequence[int]) -> nmod_mat:
        """Linear equations with one column for each parameter, sampled until their rank stops growing."""
        prime, count, size = self.prime, len(parameters), self.form.dimension
        columns = [
            [
                (*cell, int(residue(derivative, prime)))
                for cell, derivative in self.form.jacobian[index].items()
            ]
            for index in parameters
        ]
        covariance_rows: dict[tuple[int, int], list[nmod]] = {}  # no entry of Σ may change
        for index, cells in enumerate(columns):
            for *_, row, column, derivative in (cell for cell in cells if cell[0] == "covariance"):
                equation = covariance_rows.setdefault((row, column), [nmod(0, prime)] * count)
                equation[index] = nmod(derivative, prime)
        columns = [[cell for cell in cells if cell[0] != "covariance"] for cells in columns]
        rows: list[list[Any]] = list(covariance_rows.values())
        # Unless a factor on the left mixes the rows, only those that a parameter touches give equations.
        mixed = len(self.form.ar) > 1 or len(self.form.ma) > 1
        touched = range(size) if mixed else sorted({cell[2] for cells in columns for cell in cells} or {0})
        starts, size = {row: k * count for k, row in enumerate(touched)}, len(touched)
        terms: dict[str, list[tuple[int, int, int, int]]] = {}
        for index, cells in enumerate(columns):
            for key, lag, row, column, derivative in cells:
                terms.setdefault(key, []).append(
                    (starts[row] + index, lag, column, self.signs[key] * derivative)
                )
        rank, samples = 0, -(-count // size)
        while True:
            for _ in range(samples):
                z, powers = self.random.randrange(2, prime), [1]
                for _ in range(self.highest_lag):
                    powers.append(powers[-1] * z % prime)
                multipliers = self._multipliers(powers)
                entries = [0] * (size * count)
                for key, factor_terms in terms.items():
                    left, right = multipliers[key]
                    change = [0] * len(entries) if mixed else entries
                    for position, lag, column, derivative in factor_terms:
                        change[position] += powers[lag] * derivative * right[column] % prime
                    if mixed:
                        product = left * nmod_mat(size, count, change, prime)
                        entries = [a + int(b) for a, b in zip(entries, product.entries(), strict=True)]
                rows += [entries[start : start + count] for start in range(0, len(entries), count)]
            matrix = nmod_mat(rows, prime)
            previous_rank, rank = rank, matrix.rank()
            if rank in (previous_rank, count):
                return matrix
            samples = -(-len(rows) // size)

    def _multipliers(self, powers: list[int]) -> dict[str, tuple[nmod_mat, list[int]]]:
        """For each factor, the matrix on the left and the vector on the right of its derivative at z.

        `powers` are those of z. The multipliers come from the product rule in dA·s − dB·e − dC·u = 0, where A
        s = B e + C u, the noise e is random, and the input is u = KΩη for a random η.
        """
        form = self.form
        identity = self.identities[form.dimension]
        multipliers: dict[str, tuple[nmod_mat, nmod_mat]] = {}

        ma = [self._evaluate(factor, powers) for factor in form.ma]
        signal = self._random_vector(form.dimension)
        rights = []
        for matrix in reversed(ma):
            rights.append(-signal)
            signal = matrix * signal
        left = identity
        for factor, matrix, right in zip(form.ma, ma, reversed(rights), strict=True):
            multipliers[factor.key], left = (left, right), left * matrix

        if form.exog and self.excitation is not None:
            inputs = self.excitation * self._random_vector(self.excitation.nrows())
            for factor in form.input_ma:
                inputs = self._evaluate(factor, powers) * inputs
            for factor in form.input_ar:
                inputs = self._evaluate(factor, powers).solve(inputs)
            multipliers[form.exog.key] = (identity, -inputs)
            signal = signal + self._evaluate(form.exog, powers) * inputs

        left = identity
        for factor in form.ar:
            matrix = self._evaluate(factor, powers)
            signal = matrix.solve(signal)
            multipliers[factor.key], left = (left, signal), left * matrix
        return {key: (a, list(map(int, b.entries()))) for key, (a, b) in multipliers.items()}

    def _evaluate(self, factor: Factor, powers: list[int]) -> nmod_mat:
        lags, first = self.lags[factor.key], factor.values[0]
        selected = powers[factor.first_lag * factor.period :: factor.period][: lags.nrows()]
        entries = (nmod_mat([selected], self.prime) * lags).entries()
        total = nmod_mat(len(first), len(first[0]), entries, self.prime)
        return total + self.identities[len(first)] if factor.first_lag else total

    def _matrix_residues(self, matrix: Matrix) -> nmod_mat:
        return nmod_mat([[residue(value, self.prime) for value in row] for row in matrix], self.prime)

    def _random_vector(self, size: int) -> nmod_mat:
        return nmod_mat(size, 1, [self.random.getrandbits(60) for _ in range(size)], self.prime)
