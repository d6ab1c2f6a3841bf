"""From a model to its global verdict."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from flint import arb, fmpq

from afim.algebra.algebraic import Real
from afim.algebra.ideals import Solver
from afim.algebra.points import Point
from afim.analysis.global_identification import describing
from afim.analysis.global_identification.exploring import Exploration, key_of
from afim.analysis.global_identification.outcome import Outcome, Twin
from afim.analysis.global_identification.problem import Problem, require_numbers
from afim.analysis.global_identification.region import Region
from afim.analysis.global_identification.values import (
    as_ball,
    inequalities,
    own_values,
    require_own_assumptions,
    sign_at,
    turn_of,
)
from afim.analysis.global_identification.verifying import Verifier
from afim.analysis.identifiability.linearity import has_linear_equations
from afim.analysis.identifiability.nullspace import Vector, null_space
from afim.analysis.identifiability.symmetries import is_flat, symmetries
from afim.analysis.systems.operators import holds_angles
from afim.analysis.systems.unknowns import Unknowns, in_lags
from afim.errors import EngineError
from afim.model.form import Form
from afim.model.model import Model, assumptions_of, form_of
from afim.model.time import DISCRETE

_DIGITS = 20
_NEARBY = "They include a curve through the model's own values."


def at_once(model: Model, vectors: Sequence[Vector]) -> Outcome | None:
    """The verdict where the equations are linear, and so need no solver. Refuses what can have none."""
    form = form_of(model)
    require_numbers(form)
    require_own_assumptions(model)
    bounds = [sign_at(own, own_values(model)) for own in inequalities(assumptions_of(model))]
    if not has_linear_equations(form) or (vectors and not all(bounds)):
        return None
    if vectors:
        return Outcome("infinite", _NEARBY, notes=_notes(model))
    return Outcome("unique", shared=form.parameters, notes=_notes(model))


def decide(model: Model, solver: Solver, say: Callable[[str], None] = lambda _: None) -> Outcome:
    """It has no deadline. `say` is told of each stage. Raises `UnsupportedError` for what is too large."""
    form = form_of(model)
    say("forming the equations")
    problem = Problem(form)
    region, notes = Region(model, problem), _notes(model)
    own: Point = list(problem.point)
    if _lies_on_a_curve(form, region):
        return Outcome("infinite", _NEARBY, notes=notes)

    found = Exploration(region, solver, [*problem.equations, *problem.pole_conditions()], say)
    if found.points.pop(key_of(own), None) is None and not (found.curve or found.open):
        raise EngineError("the solutions do not include the model's own values, so they cannot be trusted")
    points = [found.curve] if found.curve else list(found.points.values())
    say("verifying the twins")
    verifier = Verifier(problem.statement)
    if not all(map(verifier.confirms, points)):
        raise EngineError("a solution does not give the model's spectral density, so none can be trusted")

    def distance(point: Point) -> tuple[int, list[float]]:
        changed = sum(a != b for a, b in zip(point, own, strict=True))
        return changed, [-float(as_ball(value)) for value in point]

    points.sort(key=distance)
    twins = tuple(_twin(region, point) for point in points)
    if found.curve:
        return Outcome("infinite", "Here is one.", twins, notes=notes)
    if found.open:
        reason = "the equations have a family of complex solutions, and it could not be proved whether "
        reason += "infinitely many of them are admissible." + " The model is not unique." * bool(twins)
        return Outcome("undecided", reason, twins, notes=notes)
    values = list(map(region.values, points))
    shared = [name for name, v in region.own.items() if all(describing.is_same(t[name], v) for t in values)]
    assume = describing.separating(region.own, values)
    return Outcome("finite" if twins else "unique", "", twins, tuple(shared), tuple(assume), notes)


def _lies_on_a_curve(form: Form, region: Region) -> bool:
    """Whether a symmetry or a straight line leads from the model's values to admissible twins."""
    if not (vectors := null_space(form)):
        return False
    problem, own = region.problem, list[Real](region.problem.point)
    if region.stays_inside(own, []) and symmetries(form, vectors):
        return True
    # A line may run along a bound, such as a variance of 0, that it does not move.
    still = set(form.parameters) - {form.parameters[index] for vector in vectors for index in vector}
    held = [
        problem.context.gen(i) - problem.point[i] for i, name in enumerate(problem.names) if name in still
    ]
    return region.stays_inside(own, held) and is_flat(form, vectors)


def _twin(region: Region, point: Point) -> Twin:
    stated, values = region.problem.statement, region.values(point)
    sizes = set(map(abs, region.own.values()))

    def is_exact(value: Real | arb) -> bool:
        """A fraction that comes from a stand-in for an angle is not."""
        return isinstance(value, fmpq) and (
            not stated.unknowns.original.angles or abs(value) in sizes or value.height_bits() < 64
        )

    def text(value: Real | arb) -> str:
        return str(value) if is_exact(value) else as_ball(value).str(_DIGITS, radius=False)

    covariance = None
    if (
        stated.variance
        and (value := point[region.problem.names.index(stated.variance)]) != stated.values[stated.variance]
    ):
        covariance = text(value)
    return Twin(
        {name: text(value) for name, value in values.items()},
        [name for name, value in values.items() if is_exact(value)],
        describing.relation(region.own, values),
        covariance,
    )


def _notes(model: Model) -> tuple[str, ...]:
    """What the verdict assumes."""
    form, own = form_of(model), own_values(model)
    known = not form.covariance_has_parameters
    if not in_lags(form):
        region = "stationary but for the model's own unit roots, with a positive semidefinite covariance"
    else:
        region = "stationary and invertible" + (", with any noise covariance" if known else "")
    if lines := [assumption.text for assumption in assumptions_of(model)]:
        region += f", and {', '.join(lines)}"
    notes = [f"Admissible means {region}."]
    if in_lags(form) and known and form.time is DISCRETE:
        notes.append("The process then determines that covariance.")
    if not in_lags(form):
        notes.append("Processes are the same if their spectra are, which is all that Gaussian data can tell.")
    for name, turn in Unknowns(form).turns.items() if holds_angles(form) else ():
        angle = name if turn.unit == 1 else f"{turn.unit}·{name}"
        middle = 2 * turn_of(own[name], turn.unit)
        low, high = (
            f"{k}π".replace("-", "−") if abs(k) > 1 else "−π" if k < 0 else "π"
            for k in (middle - 1, middle + 1)
        )
        notes.append(f"{angle} is taken between {low} and {high}.")
    if form.angles:
        notes.append(
            "The verdict is exact for angles within 10⁻³⁰ of the model's, whose cos and sin are rational."
        )
    return tuple(notes)
