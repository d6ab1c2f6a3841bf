"""A model's figures for a study of any length."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence

import numpy as np

from afim.analysis.finite.cautions import cautions
from afim.analysis.finite.figures import Figures
from afim.errors import DataError, UnsupportedError
from afim.model.form import Form
from afim.model.sample import Sample
from afim.model.wording import listed
from afim.statespace.evidence import Evidence
from afim.statespace.expected import PATIENT, Expected
from afim.statespace.inverting import Inverse, inverse
from afim.statespace.observed import curvature, observed
from afim.statespace.study import Study, study_of
from afim.statespace.unknowns import Unknowns

_NUDGE, _DOUBT = 1e-3, 1e-4  # a relative step, and the relative error that it may leave in a curvature


class Planner:
    """`budget` bounds the operations for one length. Parameters that are `held` get no error."""

    def __init__(
        self, form: Form, sample: Sample, budget: float = PATIENT, held: Collection[int] = ()
    ) -> None:
        self.form, self.sample = form, sample
        self.unknowns = Unknowns(form, sample.measurement_variance, held)
        self.expected = Expected(self.unknowns, self.unknowns.point, budget)

    def inverse(self, study: Study, expected: Expected | None = None) -> Inverse:
        try:
            with np.errstate(all="ignore"):
                rest, slopes = (expected or self.expected).information(study)
                if np.isfinite(rest).all() and np.isfinite(slopes).all():
                    return self._without_held(inverse(slopes, rest))
        except np.linalg.LinAlgError:
            pass
        except DataError as error:
            raise UnsupportedError(str(error)) from error
        raise UnsupportedError(
            "floating point cannot follow it: some value is all but fixed by those before it"
        )

    def _without_held(self, found: Inverse) -> Inverse:
        """It is no fault that what is held has no effect, nor that unit roots absorb a mean."""
        count = len(self.unknowns.point)
        excused = {*np.flatnonzero(self.unknowns.sizes == 0).tolist()}
        if self.expected.process.levels:
            excused |= set(range(count, count + len(self.sample.mean)))
        root, groups = found.root.copy(), [group for group in found.groups if not excused.issuperset(group)]
        root[[index for group in found.groups if group not in groups for index in group]] = 0
        return Inverse(root, groups)

    def at(self, rows: int, *, cautious: bool = False) -> Figures:
        """Raises UnsupportedError, with a clause that says why."""
        study = study_of(self.form, self.sample, rows)
        found = self.inverse(study)
        figures = self.figures(found)._replace(assumptions=study.assumptions)
        if not cautious:
            return figures
        return figures._replace(
            cautions=cautions(self.unknowns, list(self.sample.regression()), study, found)
        )

    def of_regression(self, rows: int) -> dict[str, float]:
        """The regression's errors with the process taken as known, which matters only with inputs."""
        study, process = study_of(self.form, self.sample, rows), self.expected.process
        try:
            errors = inverse(Evidence(study.schedule, study.columns).innovations(process).whitened).errors()
        except np.linalg.LinAlgError:
            return {}
        return {
            name: float(e) for name, e in zip(self.sample.regression(), errors, strict=True) if np.isfinite(e)
        }

    def observed(
        self, point: np.ndarray, evidence: Evidence, coefficients: np.ndarray, *, robust: bool = False
    ) -> Figures:
        """From the data themselves. As in least squares, each coefficient costs a degree of freedom."""
        with np.errstate(all="ignore"):
            slopes, scores = observed(
                self.unknowns.process, point, self.unknowns.steps, evidence, coefficients
            )
        units = np.append(self.unknowns.sizes, np.ones(len(coefficients)))
        found, scores = self._without_held(inverse(slopes * units)), scores * units
        found = found.sandwich(scores) if robust else found
        values, spent = len(slopes) // 2, len(self.form.parameters) + len(coefficients)
        found = found._replace(root=found.root * math.sqrt(values / max(values - spent, 1)))
        return self.figures(found)._replace(basis="robust" if robust else "least squares")

    def curved(self, evidence: Evidence) -> Figures | None:
        """From the likelihood's curvature at its maximum; None unless it falls away in every direction."""
        unknowns, process = self.unknowns, self.expected.process
        steps = _NUDGE * unknowns.steps

        def height(point: np.ndarray) -> float:
            return float(evidence.cross_products(unknowns.process(point)).log_likelihood(scaled=False))

        try:
            bends = curvature(height, unknowns.point, np.diag(steps))
            scale = np.sqrt(np.abs(np.diag(bends)))
            np.linalg.cholesky(bends - _DOUBT * np.diag(scale**2))
            slopes = np.zeros((0, 0))
            if self.sample.regression():
                slopes = evidence.innovations(process).whitened[:, 1:]
        except np.linalg.LinAlgError:
            return None
        units = unknowns.sizes / steps
        found = inverse(np.pad(slopes, ((0, 0), (len(steps), 0))), bends * np.outer(units, units))
        cautious = cautions(unknowns, [], None, found)
        return self.figures(found)._replace(basis="curvature", cautions=cautious)

    def figures(self, found: Inverse) -> Figures:
        regression, count = self.sample.regression(), len(self.form.parameters)
        names = [*self.unknowns.names, *regression]
        errors = found.errors() * np.append(self.unknowns.sizes, np.ones(len(regression)))
        shown = [*range(count), *range(len(self.unknowns.point), len(names))]
        axes = found.root[:count] / np.linalg.norm(found.root[:count], axis=1, keepdims=True).clip(1e-300)
        return Figures(
            {names[index]: float(errors[index]) for index in shown if 0 < errors[index] < np.inf},
            confounded=tuple(
                confounded([names[i] for i in group]) for group in found.groups if set(group) & set(shown)
            ),
            correlations=axes @ axes.T,
        )


def confounded(names: Sequence[str]) -> str:
    distinct = list(dict.fromkeys(names))
    if len(distinct) == 1:
        return f"{distinct[0]} has no effect on what is observed, once any differences are taken."
    return (
        f"{listed(distinct)} are confounded: one can stand in for "
        f"{'the other' if len(distinct) == 2 else 'the rest'}."
    )
