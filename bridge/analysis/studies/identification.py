"""The exact local identification analysis of a study: a model together with the design of its data."""

from __future__ import annotations

from dataclasses import replace
from random import Random

import numpy as np
from flint import fmpq, nmod_mat

from afim.algebra.scalars import to_rational
from afim.algebra.threads import cached_property
from afim.analysis.identifiability import explanations
from afim.analysis.identifiability.local import LocalIdentification
from afim.analysis.identifiability.nullspace import Vector, merge_overlapping
from afim.analysis.identifiability.redundancy import noiseless_variable_sentences
from afim.analysis.information.routes import ON_BOUNDARY
from afim.analysis.studies.modular_transfer import ModularTransfer
from afim.analysis.studies.null_space import (
    StudyNullSpace,
    echelon_from_right,
    null_basis,
    rational_basis,
    sufficient_rows,
    transfers,
)
from afim.errors import InputError, UnsupportedError
from afim.inference.expected import ExpectedInformation
from afim.inference.solver import Solver
from afim.model.form import Form
from afim.model.formatting import join_names
from afim.model.inputs import Input
from afim.model.model import Model
from afim.model.perturbation import at_random_point_nearby, with_parameter_values
from afim.model.record import ParameterCovariance
from afim.model.roots import boundary_parameters
from afim.model.sample import Sample

_ROUNDED_DIGITS = 10


class StudyIdentification(LocalIdentification):
    """The null space of the information of a study of so many `rows`, or if that is None of enough rows.

    Its `parameters` are the model's and then the regression's. A noise covariance that is not among them is
    estimated too, and so is a mean that a unit root may absorb, but they count towards no rank. There are no
    asymptotic standard errors.
    """

    _depends_on_rows = True

    def __init__(self, model: Model, rows: int | None = None) -> None:
        super().__init__(model)
        self.rows = rows

    @cached_property
    def transfer(self) -> ModularTransfer:
        return next(transfers(self.form))

    @cached_property
    def length(self) -> int:
        """The rows that are analysed."""
        groups = self.form.sample.by_group(0)
        return self.rows or 4 * max(sufficient_rows(self.transfer, group) for group in groups)

    @cached_property
    def groups(self) -> list[Sample]:
        return self.form.sample.continued(self.length, self.form.dimension).by_group(self.length)

    @cached_property
    def parameters(self) -> list[str]:
        terms, absorbs_mean = self.form.mean.terms, self.transfer.has_unit_roots
        regression = [str(term.coefficient) for term in terms if term.regressor or not absorbs_mean]
        return [*self.form.parameters, *regression]

    @cached_property
    def whole_basis(self) -> nmod_mat:
        """The null space modulo the transfer's prime, with a column for each of its names."""
        try:
            return null_basis(self.transfer, self.groups)
        except UnsupportedError as error:
            raise InputError(f"{self.length:,} rows cannot be analysed: {error}") from error

    def _projected(self, basis: nmod_mat) -> nmod_mat:
        """The projection of a null space on the `parameters`."""
        columns = [self.transfer.names.index(name) for name in self.parameters]
        entries = [row[column] for row in basis.tolist() for column in columns]
        return echelon_from_right(nmod_mat(basis.nrows(), len(columns), entries, basis.modulus()))

    @cached_property
    def _supports(self) -> list[list[int]]:
        """For each vector of the null space's basis, the indices of the parameters where it is not 0."""
        return _supports(self._projected(self.whole_basis))

    def rank_with(self, sample: Sample, rows: int) -> int:
        """The rank under another design, with the same regression and differences."""
        basis = null_basis(self.transfer, sample.by_group(rows))
        return len(self.parameters) - self._projected(basis).nrows()

    @property
    def identifiable(self) -> bool:
        return not self._supports

    @property
    def rank(self) -> int:
        return len(self.parameters) - len(self._supports)

    @cached_property
    def model_rank(self) -> int:
        """The rank under the best design: a long and complete record, with arbitrary inputs."""
        if self.identifiable:
            return self.rank
        sample, random = self.form.sample, Random(0)
        rows = 3 * self.transfer.length + 2 * len(self.transfer.names)

        def noise() -> tuple[fmpq, ...]:
            return tuple(fmpq(random.getrandbits(60)) for _ in range(rows))

        best = Sample(
            named_inputs=tuple(Input(name, "values", values=noise()) for name in self.form.forcing.inputs),
            regressors=tuple(
                r if r.is_mean else replace(r, shape="values", values=noise()) for r in sample.regressors
            ),
        )
        return max(self.rank, self.rank_with(best, rows))

    @property
    def fault(self) -> str | None:
        """What leaves the information singular: the `model`, the `design`, or `both`."""
        if self.identifiable:
            return None
        if self.model_rank == len(self.parameters):
            return "design"
        return "model" if self.model_rank == self.rank else "both"

    @cached_property
    def generic_rank(self) -> int:
        if self.identifiable:
            return self.rank
        regular = [k for k in range(len(self.form.values)) if k not in self.route.irregular_without_matrix]
        transfer = next(transfers(at_random_point_nearby(self.form, regular)))
        basis = null_basis(transfer, self.groups)
        return max(self.rank, len(self.parameters) - self._projected(basis).nrows())

    @cached_property
    def first_order(self) -> bool:
        return self.generic_rank > self.rank

    @property
    def identifiable_parameters(self) -> list[str]:
        confounded = {index for support in self._supports for index in support}
        return [name for index, name in enumerate(self.parameters) if index not in confounded]

    @cached_property
    def confounded(self) -> tuple[tuple[str, ...], ...]:
        """The sets of estimated quantities that the null space links. Each holds one of the `parameters`."""
        names, named = self.transfer.names, set(self.parameters)
        sets = sorted(map(sorted, merge_overlapping(map(frozenset, _supports(self.whole_basis)))))
        members = (tuple(names[index] for index in indices) for indices in sets)
        return tuple(each for each in members if not named.isdisjoint(each))

    @property
    def redundant(self) -> list[int]:
        return [support[-1] for support in _supports(self.whole_basis)]

    def with_exact_confounding(self, covariance: ParameterCovariance) -> ParameterCovariance:
        """A covariance computed with the `redundant` entries fixed, with no errors for what is confounded."""
        unidentified = {self.transfer.names[k] for support in _supports(self.whole_basis) for k in support}
        errors = {name: e for name, e in covariance.standard_errors.items() if name not in unidentified}
        to_rounding = [members for members in covariance.confounded if not unidentified.issuperset(members)]
        return covariance._replace(standard_errors=errors, confounded=(*self.confounded, *to_rounding))

    @cached_property
    def to_fix(self) -> list[str]:
        return sorted((self.parameters[support[-1]] for support in self._supports), key=self.parameters.index)

    @cached_property
    def to_observe(self) -> list[list[str]]:
        return self._of_process.to_observe if self._of_process else []

    @cached_property
    def _of_process(self) -> LocalIdentification | None:
        """The asymptotic analysis, if the model is at fault and has no forcing, which that would ignore."""
        if self.fault not in ("model", "both") or self.form.forcing.terms:
            return None
        return None if (analysis := LocalIdentification(self.model)).identifiable else analysis

    @cached_property
    def explanation(self) -> list[str]:
        if self.identifiable:
            return ["This holds for almost all values of the symbols."] if self.form.symbols else []
        count = len(self.parameters)
        cause = {
            "design": "The design is at fault: the model is identifiable from a long enough record, with no "
            "gaps" + (" and with rich enough inputs." if self.form.forcing.inputs else "."),
            "model": "The model is at fault: no length, pattern or input would raise the rank.",
            "both": f"Both the model and the design are at fault: the best design would give rank "
            f"{self.model_rank} of {count}.",
        }[str(self.fault)]
        texts = [cause]
        for members in self.confounded:
            effect = "are not separately identifiable" if members[1:] else "has no effect on what is observed"
            texts.append(f"{join_names(members)} {effect}.")
        if self._of_process:
            return [*texts, *self._of_process.explanation]
        texts += explanations.misspelling_hints(self.form) + noiseless_variable_sentences(self.form)
        if self.first_order:
            texts.append(
                f"This is particular to these values: at almost all others the rank is {self.generic_rank} "
                f"of {count}."
            )
        if names := self.identifiable_parameters:
            texts.append(f"Still identifiable{', to first order' * self.first_order}: {', '.join(names)}.")
        return texts

    @cached_property
    def exact_null_vectors(self) -> list[Vector] | None:
        """None if the null space has no basis of short fractions."""
        if self.identifiable:
            return []
        first = self._projected(self.whole_basis)
        rows = rational_basis(self.form, self.groups, first, self._projected)
        return None if rows is None else [{k: v for k, v in enumerate(row) if v != 0} for row in rows]

    @cached_property
    def null_vectors(self) -> list[Vector]:
        """Exact where possible, and otherwise rounded. With symbols there may be neither, and so none."""
        if self.exact_null_vectors is not None or self.form.field:
            return self.exact_null_vectors or []
        solver = Solver(self.form)
        try:
            information = ExpectedInformation(solver, solver.parameters.values)
            with np.errstate(all="ignore"):
                factor = information.factor(solver.designs(self.form.sample, self.length))
        except (UnsupportedError, InputError, np.linalg.LinAlgError):
            return []
        factor, names = factor / solver.parameters.scales, solver.parameters.names
        nuisance = [k for k, name in enumerate(names) if name not in self.parameters]
        vectors: list[Vector] = []
        for *others, last in self._supports:
            *columns, target = (names.index(self.parameters[index]) for index in (*others, last))
            weights = np.linalg.lstsq(factor[:, columns + nuisance], -factor[:, target], rcond=None)[0]
            rounded = (to_rational(f"{weight:.{_ROUNDED_DIGITS}g}", "a null vector") for weight in weights)
            vectors.append({**dict(zip(others, rounded, strict=False)), last: fmpq(1)})
        return vectors

    def study_null_space(self) -> StudyNullSpace:
        return StudyNullSpace(self.form, self.length)

    @cached_property
    def why_loci_unavailable(self) -> str:
        return "The values at which the information of a study is singular are not listed."

    @cached_property
    def _has_numeric_inverse(self) -> bool:
        return False

    @cached_property
    def irregular_by_index(self) -> dict[int, str]:
        on_boundary = {} if self.form.field else _boundary_of_effects(self.form)
        shares_trends = self.transfer.has_unit_roots and self.form.dimension > 1 and not self.form.field
        route = self.route
        of_process = route.irregular if shares_trends and route.has_matrix else route.irregular_without_matrix
        return dict(sorted((of_process | on_boundary).items()))


def _supports(basis: nmod_mat) -> list[list[int]]:
    return [[index for index, entry in enumerate(row) if entry] for row in basis.tolist()]


def _boundary_of_effects(form: Form) -> dict[int, str]:
    """The parameters that are on the boundary of G ⪰ 0, such as a unit effect's variance of 0."""
    forcing = form.forcing
    if not forcing.effects:
        return {}
    as_noise = with_parameter_values(form._replace(covariance_formulas=forcing.covariance_formulas), {})
    return dict.fromkeys(boundary_parameters(as_noise), ON_BOUNDARY)
