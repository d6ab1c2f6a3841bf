"""The null space of the information of a whole study, modulo a prime and over the rationals.

Every null vector satisfies every sampled equation, so a full rank is proved. Sampling stops when an equation
adds nothing. That leaves the rank too low with a probability below 10⁻¹², for each group.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import chain, islice

from flint import fmpq, nmod_mat

from afim.algebra.modular import modular_identity, rational_matrix
from afim.analysis.studies.contrasts import ContrastSampler
from afim.analysis.studies.modular_transfer import ModularTransfer
from afim.analysis.studies.residues import study_primes
from afim.errors import UnsupportedError
from afim.model.form import Form
from afim.model.inputs import Input
from afim.model.perturbation import form_at
from afim.model.sample import Sample
from afim.model.studies import estimated_names, noise_parameters, with_noise_covariance

_FIRST_ROWS = 256  # which most often prove a full rank by themselves
_MOST_VALUES = 2_000_000
_RECONSTRUCTION_ROWS = 20_000  # primes × rows, beyond which a rational basis is given up
_MOST_PRIMES = 32


def transfers(form: Form, seed: int = 0) -> Iterator[ModularTransfer]:
    """The form modulo each prime in turn, without the unlucky ones."""
    for prime in study_primes(form):
        try:
            transfer = ModularTransfer(form, prime, seed)
        except ZeroDivisionError:
            continue
        yield transfer


def null_basis(transfer: ModularTransfer, groups: Sequence[Sample]) -> nmod_mat:
    """A basis of the null space, as rows, with a column for each of `transfer.names`.

    It is in the form of `echelon_from_right`. `groups` are samples with `rows`, from `Sample.by_group`.
    """
    prime, count = transfer.residues.prime, len(transfer.names)
    basis = modular_identity(count, prime)
    lengths = [(group, analysed_rows(transfer, group)) for group in groups]
    stages = [(group, min(rows, _FIRST_ROWS)) for group, rows in lengths]
    for group, rows in stages + [(group, rows) for group, rows in lengths if rows > _FIRST_ROWS]:
        if not basis.nrows():
            break
        if rows * len(transfer.response) > _MOST_VALUES:
            raise UnsupportedError(f"the exact rank of this study needs more than {_MOST_VALUES:,} values")
        basis = _restricted(basis, ContrastSampler(transfer, group, rows))
    return echelon_from_right(basis)


def echelon_from_right(matrix: nmod_mat) -> nmod_mat:
    """A basis of the rows' span in which each row is 1 at its last nonzero entry, and the others 0 there."""
    count, prime = matrix.ncols(), matrix.modulus()
    echelon, rank = nmod_mat(matrix.nrows(), count, matrix.entries()[::-1], prime).rref()
    return nmod_mat(rank, count, echelon.entries()[: rank * count][::-1], prime)


def _restricted(basis: nmod_mat, sampler: ContrastSampler) -> nmod_mat:
    """The vectors in the span of the basis that satisfy all of one unit's equations."""
    prime, count = basis.modulus(), basis.ncols()
    kinds = [sampler.mean_equation, sampler.variance_equation, sampler.diffuse_equation]
    while kinds and basis.nrows():
        contrast = sampler.contrast()
        for kind in kinds.copy():
            if not (size := basis.nrows()):
                break
            equation = kind(contrast)
            values = basis * nmod_mat(count, 1, [equation.get(index, 0) for index in range(count)], prime)
            kernel, nullity = values.transpose().nullspace()
            if nullity == size:
                kinds.remove(kind)
            else:
                basis = nmod_mat(nullity, size, kernel.transpose().entries()[: nullity * size], prime) * basis
    return basis


def sufficient_rows(transfer: ModularTransfer, group: Sample) -> int:
    """A number of rows beyond which further ones cannot raise the rank.

    After the last event or gap, the pattern is periodic and every moment satisfies a linear recurrence. So a
    moment that vanishes for as many periods as that recurrence's order vanishes for ever.
    """
    inputs, rows = [x for x in group.series_by_name().values() if x.name], group.rows or 0
    ends = [position.among(rows) for x in inputs for position in (x.at, x.until) if position]
    ends += [gap.last for gap in group.gaps()]
    if any(x.shape in ("values", "column") for x in inputs) or isinstance(group.missing, fmpq):
        ends.append(rows)
    period = math.lcm(*map(len, group.pattern.cycles)) if group.pattern else 1
    return max(ends, default=0) + 3 * period * (transfer.length + 1 + sum(map(_recurrence_order, inputs)))


def analysed_rows(transfer: ModularTransfer, group: Sample) -> int:
    """The rows of a group that `null_basis` may need, on which its cost depends."""
    return min(group.rows or 0, sufficient_rows(transfer, group))


def _recurrence_order(given: Input) -> int:
    return max(given.power + 1, len(given.cycle), given.every, 2)


def rational_basis(
    form: Form, groups: Sequence[Sample], first: nmod_mat, project: Callable[[nmod_mat], nmod_mat]
) -> list[list[fmpq]] | None:
    """A rational basis of a projection of the null space, given the `first` basis modulo a prime.

    It is reconstructed from further primes, and confirmed by one more. It is None if its entries are
    irrational, hold symbols, or are very long.
    """
    others = (transfer for transfer in transfers(form) if transfer.residues.prime != first.modulus())
    budget = _RECONSTRUCTION_ROWS // sum(min(group.rows or 0, _FIRST_ROWS * 10) for group in groups)
    is_rational = not (form.exact.field or any(x.period for _, x in form.sample.given_series()))
    tried = islice(others, max(1, min(budget, _MOST_PRIMES if is_rational else 3)))
    bases = (project(null_basis(transfer, groups)) for transfer in tried)
    return rational_matrix(chain([first], (basis for basis in bases if basis.nrows() == first.nrows())))


class StudyNullSpace:
    """The null space of a study of so many `rows`, at any rational values of the parameters."""

    def __init__(self, form: Form, rows: int) -> None:
        self._form, self._names = form, estimated_names(form)
        self._groups = form.sample.continued(rows, form.dimension).by_group(rows)

    def primes(self) -> Iterator[int]:
        return study_primes(self._form)

    def vectors(self, point: Mapping[str, fmpq], prime: int, seed: int = 0) -> list[dict[str, int]]:
        """A basis, by its nonzero residues. An unlucky prime raises ZeroDivisionError.

        The `point` need not be a valid model. The `seed` chooses among the conjugates of irrational entries.
        """
        noise = [point[name] for name in noise_parameters(self._form)]
        form = form_at(with_noise_covariance(self._form, noise) if noise else self._form, point)
        basis = null_basis(ModularTransfer(form, prime, seed), self._groups)
        pairs = (zip(self._names, map(int, row), strict=True) for row in basis.tolist())
        return [{name: value for name, value in pair if value} for pair in pairs]
