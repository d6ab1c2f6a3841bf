"""Decides global identification: solves the equivalence equations, and verifies and describes each solution.

docs/global.md describes the method.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

from flint import arb, fmpq

from afim.algebra.algebraic import Real
from afim.algebra.ideals import Solver
from afim.algebra.points import Point
from afim.analysis.global_identification import relations
from afim.analysis.global_identification.admissibility import AdmissibleRegion
from afim.analysis.global_identification.components import SolutionSearch, point_key
from afim.analysis.global_identification.equations import EquivalenceEquations, require_numbers
from afim.analysis.global_identification.result import EquivalentPoint, GlobalIdentification
from afim.analysis.global_identification.values import (
    as_ball,
    assumed_inequalities,
    parameter_values,
    period_index,
    sign_at,
    violated_assumptions,
)
from afim.analysis.global_identification.verification import EquivalenceVerifier
from afim.analysis.identifiability.linearity import has_linear_equations
from afim.analysis.identifiability.nullspace import Vector, null_space
from afim.analysis.identifiability.symmetries import find_symmetries, null_space_preserves_process
from afim.analysis.spectral_density.operators import has_trigonometric_terms
from afim.analysis.spectral_density.polynomial_form import PolynomialForm, is_monic_allowing_trigonometry
from afim.errors import EngineError, InputError, quoted
from afim.model.form import Form
from afim.model.model import Model, assumptions_of, form_of
from afim.model.time import DISCRETE

_DIGITS = 20
_CURVE_THROUGH_MODEL = "They include a curve through the model's own values."


def decide_if_linear(model: Model, vectors: Sequence[Vector]) -> GlobalIdentification | None:
    """The result for a model whose equivalence equations are linear, or None if a solver is needed.

    `vectors` is the null space of the information matrix. Raises `InputError` if the model has symbols or
    violates its own `assume`.
    """
    form = form_of(model)
    require_numbers(form)
    if violated := violated_assumptions(model):
        raise InputError(f"assume: the model's own values break {quoted(violated[0])}")
    values = parameter_values(model)
    signs = [sign_at(inequality, values) for inequality in assumed_inequalities(model)]
    if not has_linear_equations(form) or (vectors and not all(signs)):
        return None
    if vectors:
        return GlobalIdentification("infinite", _CURVE_THROUGH_MODEL, notes=_assumption_notes(model))
    return GlobalIdentification("unique", shared=form.parameters, notes=_assumption_notes(model))


def decide(
    model: Model, solver: Solver, report_stage: Callable[[str], None] = lambda _: None
) -> GlobalIdentification:
    """Find all admissible points that are observationally equivalent to the model, with no time limit.

    `report_stage` is called with a description of each stage. Raises `UnsupportedError` if the system is too
    large.
    """
    form = form_of(model)
    report_stage("forming the equations")
    problem = EquivalenceEquations(form)
    region, notes = AdmissibleRegion(model, problem), _assumption_notes(model)
    model_point: Point = list(problem.point)
    if _lies_on_a_curve(form, region):
        return GlobalIdentification("infinite", _CURVE_THROUGH_MODEL, notes=notes)

    search = SolutionSearch(region, solver, [*problem.equations, *problem.pole_conditions()], report_stage)
    includes_model = search.points.pop(point_key(model_point), None) is not None
    if not (includes_model or search.curve_point or search.unresolved):
        raise EngineError("the solutions do not include the model's own values, so they cannot be trusted")
    points = [search.curve_point] if search.curve_point else list(search.points.values())
    report_stage("verifying the equivalent points")
    verifier = EquivalenceVerifier(problem.statement)
    if not all(map(verifier.is_equivalent, points)):
        raise EngineError("a solution does not give the model's spectral density, so none can be trusted")

    def distance(point: Point) -> tuple[int, list[float]]:
        changed = sum(a != b for a, b in zip(point, model_point, strict=True))
        return changed, [-float(as_ball(value)) for value in point]

    points.sort(key=distance)
    equivalents = tuple(_equivalent_point(region, point) for point in points)
    if search.curve_point:
        return GlobalIdentification("infinite", "Here is one.", equivalents, notes=notes)
    if search.unresolved:
        reason = "the equations have a family of complex solutions, and it could not be proved whether "
        reason += "infinitely many of them are admissible."
        if equivalents:
            reason += " The model is not unique."
        return GlobalIdentification("undecided", reason, equivalents, notes=notes)
    values = list(map(region.parameter_values, points))
    changed = {name for point in values for name in relations.changed_parameters(region.model_values, point)}
    shared = tuple(name for name in region.model_values if name not in changed)
    assume = tuple(relations.excluding_inequalities(region.model_values, values))
    return GlobalIdentification("finite" if equivalents else "unique", "", equivalents, shared, assume, notes)


def _lies_on_a_curve(form: Form, region: AdmissibleRegion) -> bool:
    """Whether a symmetry or a straight line gives admissible equivalent points arbitrarily near the model."""
    if not (vectors := null_space(form)):
        return False
    problem, model_point = region.problem, list[Real](region.problem.point)
    if region.is_locally_admissible(model_point, []) and find_symmetries(form, vectors):
        return True
    # A line may lie in the boundary, as when it leaves a variance at 0, so the constant parameters are fixed.
    constant = set(form.parameters) - {form.parameters[index] for vector in vectors for index in vector}
    constraints = [
        problem.context.gen(i) - problem.point[i] for i, name in enumerate(problem.names) if name in constant
    ]
    is_admissible = region.is_locally_admissible(model_point, constraints)
    return is_admissible and null_space_preserves_process(form, vectors)


def _equivalent_point(region: AdmissibleRegion, point: Point) -> EquivalentPoint:
    rewritten, values = region.problem.statement, region.parameter_values(point)
    magnitudes = set(map(abs, region.model_values.values()))

    def is_exact(value: Real | arb) -> bool:
        """Whether the value is an exact fraction, and not an artefact of a rational cosine and sine."""
        return isinstance(value, fmpq) and (
            not rewritten.unknowns.original.angles or abs(value) in magnitudes or value.height_bits() < 64
        )

    def text(value: Real | arb) -> str:
        return str(value) if is_exact(value) else as_ball(value).str(_DIGITS, radius=False)

    covariance = None
    if rewritten.variance:
        variance = point[region.problem.names.index(rewritten.variance)]
        if variance != rewritten.values[rewritten.variance]:
            covariance = text(variance)
    return EquivalentPoint(
        {name: text(value) for name, value in values.items()},
        [name for name, value in values.items() if is_exact(value)],
        relations.signed_permutation_text(region.model_values, values),
        covariance,
    )


def _assumption_notes(model: Model) -> tuple[str, ...]:
    """Sentences that state what the result assumes."""
    form, values = form_of(model), parameter_values(model)
    covariance_is_free = not form.covariance_has_parameters
    if is_monic_allowing_trigonometry(form):
        region = "stationary and invertible" + (", with any noise covariance" if covariance_is_free else "")
        is_determined = covariance_is_free and form.time is DISCRETE
        notes = ["The process then determines that covariance."] if is_determined else []
    else:
        region = "stationary except for the model's own unit roots, with a positive semidefinite covariance"
        notes = ["Points are equivalent if their spectra are equal, as Gaussian data show nothing else."]
    if lines := [assumption.text for assumption in assumptions_of(model)]:
        region += f", and {', '.join(lines)}"
    for name, pair in PolynomialForm(form).angle_parameters.items() if has_trigonometric_terms(form) else ():
        angle = name if pair.unit == 1 else f"{pair.unit}·{name}"
        middle = 2 * period_index(values[name], pair.unit)
        low, high = ({1: "π", -1: "−π"}.get(k, f"{k}π".replace("-", "−")) for k in (middle - 1, middle + 1))
        notes.append(f"{angle} is taken between {low} and {high}.")
    if form.angles:
        notes.append(
            "The verdict is exact for angles within 10⁻³⁰ of the model's, whose cos and sin are rational."
        )
    return (f"Admissible means {region}.", *notes)
