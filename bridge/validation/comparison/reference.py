"""The choice of a reference result among several runs, and the exact comparison of each run with it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from flint import fmpq

from afim.algebra.matrices import Matrix
from afim.algebra.rational_functions import Scalar
from afim.algebra.scalars import format_digits, serialised
from afim.codegen.quantities import get_quantity
from afim.engines.runs import Run
from afim.model.model import Model, form_of

TRUSTED_METHODS = ("linear", "soderstrom")  # they need neither polynomial roots nor an integrator
_LONGEST_FRACTION = 160


def choose_reference(runs: Sequence[Run]) -> Run | None:
    """The run whose value the most independent engines reached by a trusted, exact method.

    Imported transcripts are not counted, and a tie goes to `native`. Returns None if there is no such
    run, or a tie without `native`.
    """
    candidates = list(filter(_can_be_reference, runs))

    def support(run: Run) -> tuple[int, bool]:
        equal = [other for other in candidates if other._entries == run._entries]
        return len({other.core for other in equal}), any(other.backend == "native" for other in equal)

    best = max(candidates, key=support, default=None)
    if best and any(run._entries != best._entries and support(run) == support(best) for run in candidates):
        return None
    return best


def _can_be_reference(run: Run) -> bool:
    exact = run._entries is not None and run._tolerance is None
    return exact and run.method in TRUSTED_METHODS and not run.imported


def status_without_reference(run: Run, runs: Sequence[Run], model: Model, quantity: str) -> Run:
    """A run with its final status when there is no reference. Runs in a tie all get `differ`."""
    rivals = [
        other
        for other in runs
        if _can_be_reference(run) and _can_be_reference(other) and other._entries != run._entries
    ]
    if rivals:
        return compare_with_reference(run, rivals[0], model, quantity)
    reason = "finished, but there is no reference, so the value is unchecked"
    return replace(run, status="error", reason=reason) if run._entries else run


def compare_with_reference(run: Run, expected: Run, model: Model, quantity: str = "information") -> Run:
    """The run with the status `agree`, `close` or `differ`. A run with no result is returned unchanged."""
    if run._entries is None or expected._entries is None:
        return run
    if len(run._entries) != len(expected._entries):  # only a Gröbner basis varies in length
        counts = f"{len(run._entries)} polynomials, but {len(expected._entries)}"
        return replace(
            run, status="differ", reason=f"the basis has {counts} by {expected.backend} {expected.method}"
        )
    tolerance = _absolute_tolerance(run._tolerance, expected._entries)
    for r, (row, expected_row) in enumerate(zip(run._entries, expected._entries, strict=True)):
        for c, (value, reference) in enumerate(zip(row, expected_row, strict=True)):
            if value != reference and not _within(value, reference, tolerance):
                label = get_quantity(quantity).entry_label(form_of(model), r, c)
                text, reference_text = _distinguishable_texts(value, reference, exact=tolerance is None)
                reason = f"{label} is {text}, but {reference_text} by {expected.backend} {expected.method}"
                reason += f"; {run._caveat}" if run._caveat else ""
                exact = {"value": serialised(value), "expected": serialised(reference)}
                return replace(
                    run, status="differ", reason=reason, difference={"row": r + 1, "column": c + 1} | exact
                )
    if run._contradiction:
        return replace(run, status="differ", reason=run._contradiction)
    if tolerance is None:
        return replace(run, status="agree")
    return replace(
        run, status="close", reason=f"floating point, within {run._tolerance:g} of the largest entry"
    )


def _absolute_tolerance(tolerance: float | None, expected: Matrix) -> fmpq | None:
    if tolerance is None:
        return None
    largest = max((abs(v) for row in expected for v in row if isinstance(v, fmpq)), default=fmpq())
    return largest * fmpq(*tolerance.as_integer_ratio())


def _within(value: Scalar, reference: Scalar, tolerance: fmpq | None) -> bool:
    difference = value - reference
    return tolerance is not None and isinstance(difference, fmpq) and abs(difference) <= tolerance


def _distinguishable_texts(value: Scalar, reference: Scalar, *, exact: bool) -> tuple[str, str]:
    """Both values, shortened if they are long, but never so far that they look the same."""
    if isinstance(value, fmpq) and isinstance(reference, fmpq):
        if exact and max(len(str(value)), len(str(reference))) <= _LONGEST_FRACTION:
            return str(value), str(reference)
        texts = [format_digits(value, 15), format_digits(reference, 15)]
        difference = f" (off by {format_digits(value - reference, 3)})" if texts[0] == texts[1] else ""
        return f"≈{texts[0]}{difference}", f"≈{texts[1]}"
    first, second = (text if len(text) <= 400 else text[:400] + "…" for text in (str(value), str(reference)))
    return first, second
