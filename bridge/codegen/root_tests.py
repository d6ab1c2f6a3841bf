"""The operators that a script tests for stationarity and invertibility, since it may be edited."""

from __future__ import annotations

from typing import NamedTuple

from afim.model.model import Model, form_of


class RootTest(NamedTuple):
    """The determinant of an `operator` must have no zero inside the unit circle, nor on it unless
    `unit_roots`.

    The operator is `ar`, `ma` or `input_ar`. For a `system`, `ma` stands for the hidden columns of A followed
    by B, and its zeros at 0, which are delays, do not count.
    """

    operator: str
    unit_roots: bool


def root_tests(model: Model, quantity: str, *, system: bool) -> list[RootTest]:
    """`quantity` is the integrand's, and `system` says whether the script states the model as a system."""
    form = form_of(model)
    # A model in named variables may have unit roots, and need not be invertible. Nor need an input.
    unit_roots = bool(form.variables)
    general = unit_roots or (system and bool(form.input_ma))
    tests = [RootTest("ar", unit_roots)]
    if quantity != "spectrum" and not (general and quantity == "identification"):
        tests.append(RootTest("ma", general))
    if form.input_ar and not system:
        tests.append(RootTest("input_ar", False))
    return tests
