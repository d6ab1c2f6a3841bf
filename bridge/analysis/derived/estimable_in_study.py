"""What a study that is not identifiable can still estimate: polynomials, and products of powers.

A candidate's gradient must be orthogonal to the null space at every point. That is a linear condition on its
coefficients, or on its exponents, which is sampled at random points modulo a prime.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import combinations_with_replacement
from math import comb, lcm, prod
from random import Random
from typing import TypeAlias

from flint import fmpq, nmod, nmod_mat

from afim.algebra import matrices
from afim.algebra.evaluation import differentiate, evaluate
from afim.algebra.formulas import Formula, Operation
from afim.algebra.modular import rational_reconstruction, residue
from afim.algebra.rational_functions import RationalFunction, Scalar, field
from afim.algebra.scalars import substitute, to_float
from afim.algebra.threads import cached_property
from afim.analysis.derived.decision import decide
from afim.analysis.derived.neighbourhood import random_combination
from afim.analysis.derived.null_spaces import estimated_values
from afim.analysis.derived.quantities import SampleFunctions
from afim.analysis.identifiability.estimability import EstimableFunctions
from afim.analysis.identifiability.estimable import EstimableFunction
from afim.analysis.studies.identification import StudyIdentification
from afim.analysis.studies.null_space import analysed_rows
from afim.limits import SYMBOLS

_MOST_DEGREE = 3
_MOST_MONOMIALS = 56
_BUDGET = 400_000  # rows analysed

_ModularProbe: TypeAlias = tuple[Mapping[str, nmod], Mapping[str, int]]
"""A point modulo a prime, and a null vector there."""


class StudyEstimableFunctions(EstimableFunctions):
    """Functions of the confounded parameters, with their standard errors in the study."""

    def __init__(self, study: StudyIdentification, sample_functions: SampleFunctions) -> None:
        super().__init__(study)
        self._study, self._sample_functions = study, sample_functions

    @cached_property
    def functions(self) -> list[EstimableFunction]:
        study = self._study
        if study.identifiable or study.form.symbols:
            return []
        values, search, functions = estimated_values(study.model), _Search(study), []
        indices = {name: index for index, name in enumerate(study.parameters)}
        for members in study.confounded:
            names = [name for name in members if name in indices]
            wanted, gradients = len(set(names) - set(study.to_fix)), list[list[Scalar]]()
            if not wanted or len(names) > SYMBOLS:
                continue
            symbols = {name: field(tuple(names)).symbol(name) for name in names}
            for formula in search.candidates(names, [name for name in names if values[name] != 0]):
                value, gradient = differentiate(formula, values, indices)
                row = [gradient.get(indices[name], fmpq()) for name in names]
                is_new = len(matrices.kernel([*gradients, row])) < len(names) - len(gradients)
                if is_new and decide(formula, self._sample_functions.neighbourhood).identifiable:
                    function = evaluate(formula, symbols)
                    assert isinstance(function, RationalFunction)
                    functions.append(EstimableFunction(function, value, gradient))
                    gradients.append(row)
                if len(gradients) == wanted:
                    break
        return functions

    @property
    def standard_errors(self) -> list[float | None] | None:
        if not self.functions or (covariance := self._sample_functions.covariance) is None:
            return None
        method, names = self._sample_functions.delta_method(covariance), self._study.parameters
        return [
            method.standard_error(
                {names[k]: to_float(substitute(v, {})) for k, v in function.gradient.items()}
            )
            for function in self.functions
        ]


class _Search:
    def __init__(self, study: StudyIdentification) -> None:
        self._null_space, self._prime = study.study_null_space(), study.transfer.residues.prime
        self._values, self._random = estimated_values(study.model), Random(0)
        self._irregular = set(study.irregular)
        groups = study.form.sample.by_group(study.length)
        cost = sum(analysed_rows(study.transfer, group) for group in groups)
        self._most_probes = max(_BUDGET // cost, 3)
        self._probes: list[_ModularProbe] = []

    def candidates(self, names: Sequence[str], nonzero: Sequence[str]) -> Iterator[Formula]:
        """Linear functions, then products of powers of the `nonzero` parameters, then higher degrees."""
        for degree in range(1, _MOST_DEGREE + 1):
            if degree > 1 and comb(len(names) + degree, degree) > _MOST_MONOMIALS:
                break
            monomials = [m for k in range(1, degree + 1) for m in combinations_with_replacement(names, k)]
            for weights in self._solutions([_derivative_of(monomial) for monomial in monomials]):
                pairs = zip(weights, monomials, strict=True)
                yield Operation("+", tuple(Operation("*", (fmpq(w), *m)) for w, m in pairs if w))
            if degree == 1:
                for weights in self._solutions(list(map(_log_derivative_of, nonzero))):
                    powers = zip(weights, nonzero, strict=True)
                    if max(map(abs, weights)) <= 2 * _MOST_DEGREE:
                        yield Operation("*", tuple(Operation("^", (name,), w) for w, name in powers if w))

    def _solutions(self, derivatives: Sequence[Callable[[_ModularProbe], nmod]]) -> Iterator[list[int]]:
        """Small integer weights under which these derivatives along the null space add up to 0 everywhere."""
        rows: list[list[nmod]] = []
        stalled = 0
        while derivatives and stalled < 2:
            if len(rows) == self._most_probes:
                return
            rows.append([derivative(self._probe(len(rows))) for derivative in derivatives])
            stalled = len(rows) - nmod_mat(rows, self._prime).rank()
        basis, nullity = nmod_mat(rows, self._prime).nullspace() if rows else (None, 0)
        for vector in basis.transpose().tolist()[:nullity] if basis else ():
            leading = next(entry for entry in vector if entry)
            if fractions := rational_reconstruction([int(v / leading) for v in vector], self._prime):
                multiple = lcm(*(int(fraction.q) for fraction in fractions))
                yield [int((fraction * multiple).p) for fraction in fractions]

    def _probe(self, index: int) -> _ModularProbe:
        """A random null vector at a random point nearby, and for a random conjugate of any sinusoid."""
        for seed in range(len(self._probes), index + 1):
            steps = {name: fmpq(self._random.getrandbits(60) + 1, 2**80) for name in self._values}
            point = {
                name: value + (abs(value) or 1) * steps[name] * (name not in self._irregular)
                for name, value in self._values.items()
            }
            vectors = self._null_space.vectors(point, self._prime, seed)
            direction = dict.fromkeys(point, 0) | random_combination(vectors, self._prime, self._random)
            residues = {name: residue(value, self._prime) for name, value in point.items()}
            self._probes.append((residues, direction))
        return self._probes[index]


def _derivative_of(monomial: Sequence[str]) -> Callable[[_ModularProbe], nmod]:
    def derivative(probe: _ModularProbe) -> nmod:
        point, direction = probe
        total = point[monomial[0]] * 0
        for k, name in enumerate(monomial):
            total += direction[name] * prod(point[other] for other in (*monomial[:k], *monomial[k + 1 :]))
        return total

    return derivative


def _log_derivative_of(name: str) -> Callable[[_ModularProbe], nmod]:
    return lambda probe: probe[1][name] / probe[0][name]
