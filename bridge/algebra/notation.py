"""Print formulas as text that `formulas.parse` reads back."""

from __future__ import annotations

from collections.abc import Callable

from flint import fmpq

from afim.algebra.formulas import FUNCTIONS, LABEL, PI, Formula, Operation, is_name


def spelling(name: str) -> str:
    """A name as it is written in a formula: in backticks if it is a label and not an identifier."""
    return f"`{name}`" if not is_name(name) and LABEL.fullmatch(name) else name


def write(
    formula: Formula,
    number: Callable[[fmpq], str] = str,
    name: Callable[[str], str] = spelling,
    power: str = "^",
    call: Callable[[str, str], str] = "{}({})".format,
) -> str:
    """Print a formula in infix notation. `number`, `name` and `call` format numbers, names and functions."""

    def operand(part: Formula, unbracketed: tuple[str, ...]) -> str:
        """Print an operand in parentheses, unless it is atomic or its operator is in `unbracketed`."""
        if isinstance(part, Operation):
            safe = part.operator in (*unbracketed, *FUNCTIONS) and part.exponent >= 0
        else:
            safe = isinstance(part, str) or (part >= 0 and (part.q == 1 or "*" in unbracketed))
        return show(part) if safe else f"({show(part)})"

    def divisor(part: Operation) -> str:
        base = operand(part.operands[0], ())
        return base if part.exponent == -1 else f"{base}{power}{-part.exponent}"

    def show(part: Formula) -> str:
        if isinstance(part, fmpq):
            return number(part)
        if isinstance(part, str):
            return "pi" if part == PI else name(part)
        first, *rest = part.operands
        if part.operator in FUNCTIONS:
            return call(part.operator, show(first))
        if part.operator == "-":
            unbracketed = isinstance(first, Operation) and first.operator in "*^"
            return "-" + (show(first) if unbracketed else operand(first, ("*",)))
        if part.operator == "^":
            if part.exponent < 0:
                return f"{number(fmpq(1))}/{divisor(part)}"
            return f"{operand(first, ())}{power}{part.exponent}"
        if part.operator == "+":
            terms = [show(term) if not _is_sum(term) else f"({show(term)})" for term in part.operands]
            return terms[0] + "".join(f" - {t[1:]}" if t[0] == "-" else f" + {t}" for t in terms[1:])
        return (f"({show(first)})" if _is_sum(first) else show(first)) + "".join(
            "/" + divisor(factor)
            if isinstance(factor, Operation) and factor.exponent < 0
            else "*" + operand(factor, ("^",))
            for factor in rest
        )

    return show(formula)


def _is_sum(formula: Formula) -> bool:
    return isinstance(formula, Operation) and formula.operator == "+"
