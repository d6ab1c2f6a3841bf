"""The null-space conditions of an ARMA model, evaluated at random points modulo a prime.

Every null vector of the information matrix F satisfies every sampled equation, so a sample of full rank
proves that F has full rank. An unlucky sample can only have too low a rank, and the caller then tries another
prime.
"""

from __future__ import annotations

from collections.abc import Sequence
from random import Random

from flint import fmpq, nmod, nmod_mat

from afim.algebra.matrices import Matrix
from afim.algebra.rational_functions import Scalar
from afim.model.form import Factor, Form


class ModularArma:
    """An ARMA model's operators modulo a prime.

    Raises ZeroDivisionError if the prime divides a denominator or a sampled determinant.
    """

    def __init__(self, form: Form, prime: int) -> None:
        self.form = form
        self.prime = prime
        self.random = Random(prime)
        factors = (*form.ar, *form.ma, *form.input_ar, *form.input_ma, *([form.exog] if form.exog else []))
        self.lags = {f.key: [self._matrix_residues(lag) for lag in reversed(f.values)] for f in factors}
        self.identities = {n: self._identity(n) for n in (form.dimension, len(form.input_covariance))}
        self.signs = {factor.key: factor.sign for factor in factors}
        self.excitation = self._matrix_residues(form.input_covariance) if form.exog else None

    def equations(self, parameters: Sequence[int]) -> nmod_mat:
        """Linear equations with one column for each parameter, sampled until their rank stops growing."""
        prime, count, size = self.prime, len(parameters), self.form.dimension
        columns = [
            [(*cell, self._residue(derivative)) for cell, derivative in self.form.jacobian[index].items()]
            for index in parameters
        ]
        covariance_rows: dict[tuple[int, int], list[nmod]] = {}  # no entry of Σ may change
        for index, cells in enumerate(columns):
            for *_, row, column, derivative in (cell for cell in cells if cell[0] == "covariance"):
                equation = covariance_rows.setdefault((row, column), [nmod(0, prime)] * count)
                equation[index] = nmod(derivative, prime)
        columns = [[cell for cell in cells if cell[0] != "covariance"] for cells in columns]
        used_lags = {(key, lag) for cells in columns for key, lag, *_ in cells}
        rows = list(covariance_rows.values())
        # Unless a factor on the left mixes the rows, only those that a parameter touches give equations.
        mixed = len(self.form.ar) > 1 or len(self.form.ma) > 1
        touched = range(size) if mixed else sorted({cell[2] for cells in columns for cell in cells} or {0})
        starts, size = {row: k * count for k, row in enumerate(touched)}, len(touched)
        rank, samples = 0, -(-count // size)
        while True:
            for _ in range(samples):
                z = self.random.randrange(2, prime)
                multipliers = self._multipliers(z)
                powers = {(key, lag): self.signs[key] * pow(z, lag, prime) for key, lag in used_lags}
                changes = {key: [0] * (size * count) for key, _ in used_lags}
                for index, cells in enumerate(columns):
                    for key, lag, row, column, derivative in cells:
                        changes[key][starts[row] + index] += (
                            powers[key, lag] * derivative * multipliers[key][1][column]
                        )
                block = nmod_mat(size, count, prime)
                for key, entries in changes.items():
                    change = nmod_mat(size, count, entries, prime)
                    block += multipliers[key][0] * change if mixed else change
                rows += block.tolist()
            matrix = nmod_mat(rows, prime)
            previous_rank, rank = rank, matrix.rank()
            if rank in (previous_rank, count):
                return matrix
            samples = -(-len(rows) // size)

    def _multipliers(self, z: int) -> dict[str, tuple[nmod_mat, list[int]]]:
        """For each factor, the matrix on the left and the vector on the right of its derivative at z.

        They come from the product rule in dA·s − dB·e − dC·u = 0, where A s = B e + C u, the noise e is
        random, and the input is u = KΩη for a random η.
        """
        form = self.form
        identity = self.identities[form.dimension]
        multipliers: dict[str, tuple[nmod_mat, nmod_mat]] = {}

        ma = [self._evaluate(factor, z) for factor in form.ma]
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
                inputs = self._evaluate(factor, z) * inputs
            for factor in form.input_ar:
                inputs = self._evaluate(factor, z).solve(inputs)
            multipliers[form.exog.key] = (identity, -inputs)
            signal = signal + self._evaluate(form.exog, z) * inputs

        left = identity
        for factor in form.ar:
            matrix = self._evaluate(factor, z)
            signal = matrix.solve(signal)
            multipliers[factor.key], left = (left, signal), left * matrix
        return {key: (a, list(map(int, b.entries()))) for key, (a, b) in multipliers.items()}

    def _evaluate(self, factor: Factor, z: int) -> nmod_mat:
        step = pow(z, factor.period, self.prime)
        total, *lower = self.lags[factor.key]
        for lag in lower:
            total = total * step + lag
        return total * step + self.identities[total.nrows()] if factor.first_lag else total

    def _residue(self, value: Scalar) -> int:
        assert isinstance(value, fmpq)
        return int(nmod(value.p, self.prime) / nmod(value.q, self.prime))

    def _matrix_residues(self, matrix: Matrix) -> nmod_mat:
        return nmod_mat([[self._residue(value) for value in row] for row in matrix], self.prime)

    def _identity(self, size: int) -> nmod_mat:
        return nmod_mat(size, size, [int(r == c) for r in range(size) for c in range(size)], self.prime)

    def _random_vector(self, size: int) -> nmod_mat:
        return nmod_mat(size, 1, [self.random.getrandbits(60) for _ in range(size)], self.prime)
