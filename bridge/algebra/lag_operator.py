"""Recognise the lag operator in equations that do not name one, as in `(1 - a*L)*y[t] = e[t]`."""

from __future__ import annotations

from collections.abc import Collection, Sequence

from afim.algebra import formulas, linear_equations
from afim.algebra.formulas import Formula, Operation
from afim.errors import InputError


def infer_lag_operator(texts: Sequence[str], taken: Collection[str]) -> str | None:
    """`L` or `B`, if no equation has a lag and the name is in a bracketed polynomial with a constant.

    Names that are `taken` have another meaning.
    """
    if not any(name in text for name in "LB" for text in texts):
        return None
    try:
        sides = [side for text in texts for side in linear_equations.parse(text, implicit_products=True)]
    except InputError:
        return None
    used = {name for side in sides for name in formulas.names(side)}
    if any("[t-" in name for name in used):
        return None
    free = (name for name in "LB" if name not in taken and f"{name}[t]" not in used)
    return next((name for name in free if any(_has_polynomial(side, name) for side in sides)), None)


def _has_polynomial(formula: Formula, name: str) -> bool:
    if not isinstance(formula, Operation):
        return False
    for part in formula.operands if formula.operator in "*^" else ():
        if isinstance(part, Operation) and part.operator == "+":
            holds_name = {name in formulas.names(term) for term in part.operands}
            if holds_name == {True, False} and not any("[t" in other for other in formulas.names(part)):
                return True
    return any(_has_polynomial(part, name) for part in formula.operands)
