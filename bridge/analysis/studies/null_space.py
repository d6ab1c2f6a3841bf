"""The null space of the information of a whole study, modulo a prime and over the rationals.

Every null vector satisfies every sampled equation, so a full rank is proved. Sampling stops when an equation
adds nothing. That leaves the rank too low with a probability below 10⁻¹², for each group.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import islice

from flint import fmpq, nmod_mat

from afim.algebra.rational_functions import Scalar
from afim.analysis.identifiability.nullspace import rational_reconstruction
from afim.analysis.studies.contrasts import ContrastSampler
from afim.analysis.studies.residues import StudyResidues, study_primes
from afim.analysis.studies.transfer import ModularTransfer
from afim.errors import UnsupportedError
from afim.model.form import Form
from afim.model.inputs import Input
from afim.model.perturbation import with_parameter_values
from afim.model.sample import Sample
from afim.model.studies import estimated_names

_FIRST_ROWS = 256  # which most often prove a full rank by themselves
_MOST_VALUES = 2_000_000
_RECONSTRUCTION_ROWS = 20_000  # primes × rows, beyond which a rational basis is given up
_MOST_PRIMES = 32


def transfers(form: Form, seed: int = 0) -> Iterator[ModularTransfer]:
    """The form modulo each prime in turn, without the unlucky ones."""
    for prime in study_primes(form):
        try:
            transfer = ModularTransfer(form, StudyResidues(form, prime, seed))
        except ZeroDivisionError:
            continue
        yield transfer


def null_basis(transfer: ModularTransfer, groups: Sequence[Sample]) -> nmod_mat:
    """A basis of the null space, as rows, with a column for each of `transfer.names`.

    It is in the form of `echelon_from_right`. `groups` are samples with `rows`, from `Sample.by_group`.
    """
    prime, count = transfer.residues.prime, len(transfer.names)
    basis = nmod_mat(count, count, [int(r == c) for r in range(count) for c in range(count)], prime)
    lengths = [(group, min(group.rows or 0, sufficient_rows(transfer, group))) for group in groups]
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
    inputs, rows = (*group.named_inputs, *group.regressors), group.rows or 0
    ends = [position.among(rows) for x in inputs for position in (x.at, x.until) if position]
    ends += [gap.last for gap in group.gaps()]
    if any(x.shape in ("values", "column") for x in inputs) or isinstance(group.missing, fmpq):
        ends.append(rows)
    period = math.lcm(*map(len, group.pattern.cycles)) if group.pattern else 1
    return max(ends, default=0) + 3 * period * (transfer.length + 1 + sum(map(_recurrence_order, inputs)))


def _recurrence_order(given: Input) -> int:
    return max(given.power + 1, len(given.cycle), given.every, 2)


def rational_basis(
    form: Form, groups: Sequence[Sample], first: nmod_mat, project: Callable[[nmod_mat], nmod_mat]
) -> list[list[Scalar]] | None:
    """A projection of the null space over the rationals, from `first`, its basis modulo one prime, and from
    further primes.

    One more prime confirms it. It is None if its entries are irrational, hold symbols, or are very long.
    """
    count = first.ncols()
    residues, modulus = list(map(int, first.entries())), first.modulus()
    values = rational_reconstruction(residues, modulus)
    others = (transfer for transfer in transfers(form) if transfer.residues.prime != first.modulus())
    budget = _RECONSTRUCTION_ROWS // sum(min(group.rows or 0, _FIRST_ROWS * 10) for group in groups)
    is_rational = not (form.exact.field or any(x.period for _, x in form.sample.given_series()))
    for transfer in islice(others, max(1, min(budget, _MOST_PRIMES if is_rational else 3))):
        basis, prime = project(null_basis(transfer, groups)), transfer.residues.prime
        if basis.nrows() != first.nrows():
            continue
        if values is not None and list(map(transfer.residues.number, values)) == basis.entries():
            return [values[start : start + count] for start in range(0, len(values), count)]
        step = pow(modulus, -1, prime)  # Chinese remaindering
        pairs = zip(residues, map(int, basis.entries()), strict=True)
        residues, modulus = (
            [old + modulus * ((new - old) * step % prime) for old, new in pairs],
            modulus * prime,
        )
        values = rational_reconstruction(residues, modulus)
    return None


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
        form = self._form_at(point)
        basis = null_basis(ModularTransfer(form, StudyResidues(form, prime, seed)), self._groups)
        pairs = (zip(self._names, map(int, row), strict=True) for row in basis.tolist())
        return [{name: value for name, value in pair if value} for pair in pairs]

    def _form_at(self, point: Mapping[str, fmpq]) -> Form:
        form = self._form
        if form.is_innovations_form:  # Σ is estimated beside the form's parameters
            labels, indices = self._names[len(form.parameters) :], range(len(form.covariance))
            grid = tuple(
                tuple(point[labels[max(r, c) * (max(r, c) + 1) // 2 + min(r, c)]] for c in indices)
                for r in indices
            )
            form = form._replace(covariance_formulas=grid)
        return with_parameter_values(form, {index: point[name] for index, name in enumerate(form.parameters)})
