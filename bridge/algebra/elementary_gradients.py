"""The value and gradient of a formula with elementary functions, in ball arithmetic or modulo a prime."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping
from random import Random
from typing import Any

from flint import arb, fmpq, nmod

from afim.algebra.formulas import Formula
from afim.algebra.modular import residue
from afim.errors import InputError

PI = "pi"
_MAX_EXACT_BITS = 20_000


class UndefinedError(InputError):
    """A formula has no value at a point. The message is a clause, such as "it divides by zero"."""


class PrecisionError(UndefinedError):
    """A ball is too wide to show whether a formula has a value."""


class Arithmetic(ABC):
    """Numbers on which the elementary functions are defined."""

    @abstractmethod
    def number(self, value: fmpq) -> Any: ...

    @abstractmethod
    def pi(self) -> Any: ...

    @abstractmethod
    def power(self, base: Any, exponent: int) -> Any: ...

    @abstractmethod
    def call(self, function: str, argument: Any) -> tuple[Any, Any]:
        """A function's value and derivative."""

    def differentiate(
        self, formula: Formula, point: Mapping[str, fmpq], variables: Collection[str]
    ) -> tuple[Any, dict[str, Any]]:
        """The value at a point, and the derivatives by those `variables` that the formula names."""
        if isinstance(formula, fmpq):
            return self.number(formula), {}
        if isinstance(formula, str):
            if formula == PI and PI not in point:
                return self.pi(), {}
            unit_gradient = {formula: self.number(fmpq(1))} if formula in variables else {}
            return self.number(point[formula]), unit_gradient
        (value, gradient), *others = (self.differentiate(part, point, variables) for part in formula.operands)
        for other, other_gradient in others:
            if formula.operator == "*":
                gradient, other_gradient = _scaled(gradient, other), _scaled(other_gradient, value)
            value = value * other if formula.operator == "*" else value + other
            gradient |= {name: entry + gradient.get(name, 0) for name, entry in other_gradient.items()}
        if formula.operator in ("+", "*"):
            return value, gradient
        if formula.operator == "-":
            value, derivative = -value, -1
        elif formula.operator == "^":
            exponent = formula.exponent
            derivative = exponent * self.power(value, exponent - 1) if exponent else 0
            value = self.power(value, exponent)
        else:
            value, derivative = self.call(formula.operator, value)
        return value, _scaled(gradient, derivative)


def _scaled(gradient: Mapping[str, Any], factor: Any) -> dict[str, Any]:
    return {name: entry * factor for name, entry in gradient.items()}


class Balls(Arithmetic):
    """Rationals for as long as the result is rational, and then balls at the working precision.

    A derivative that does not exist, such as that of sqrt at 0, is a ball that is not finite.
    """

    def number(self, value: fmpq) -> fmpq:
        return value

    def pi(self) -> arb:
        return arb.pi()

    def power(self, base: Any, exponent: int) -> Any:
        if exponent < 0:
            _require(base != 0, base == 0, "it divides by zero")
        if isinstance(base, fmpq) and base.height_bits() * abs(exponent) <= _MAX_EXACT_BITS:
            return base**exponent
        return arb(base) ** exponent

    def call(self, function: str, argument: Any) -> tuple[arb, arb]:
        x = arb(argument)
        if function == "log":
            _require(argument > 0, argument <= 0, "it takes the logarithm of a number that is not positive")
            return x.log(), 1 / x
        if function == "sqrt":
            _require(argument >= 0, argument < 0, "it takes the square root of a negative number")
            return x.sqrt(), x.rsqrt() / 2
        if function == "acos":
            _require(abs(argument) <= 1, abs(argument) > 1, "it takes acos of a number outside [-1, 1]")
            return x.acos(), -(1 - x * x).rsqrt()
        if function == "atan":
            return x.atan(), 1 / (1 + x * x)
        if function == "exp":
            return x.exp(), x.exp()
        return (x.cos(), -x.sin()) if function == "cos" else (x.sin(), x.cos())


def _require(proved: bool, disproved: bool, failure: str) -> None:
    if disproved:
        raise UndefinedError(failure)
    if not proved:
        raise PrecisionError(f"{failure}, as far as a thousand digits can show")


class Residues(Arithmetic):
    """Residues modulo a prime, in which each function's value at each argument is a new random residue.

    The functions are thus indeterminates that obey only the rules of differentiation. An expression that is
    0 here is 0 for the true functions. The converse fails for identities such as exp(log(x)) = x.
    """

    def __init__(self, prime: int, seed: int = 0) -> None:
        self.prime, self._random = prime, Random(f"{prime} {seed}")
        self._indeterminates: dict[tuple[str, int], nmod] = {}

    def number(self, value: fmpq) -> nmod:
        return residue(value, self.prime)

    def pi(self) -> nmod:
        return self._indeterminate(PI, 0)

    def power(self, base: nmod, exponent: int) -> nmod:
        return base**exponent if exponent >= 0 else (1 / base) ** -exponent

    def call(self, function: str, argument: nmod) -> tuple[nmod, nmod]:
        if function in ("cos", "sin"):
            tangent = self._indeterminate("tan of half", argument)
            cosine, sine = (1 - tangent**2) / (1 + tangent**2), 2 * tangent / (1 + tangent**2)
            return (cosine, -sine) if function == "cos" else (sine, cosine)
        value = self._indeterminate(function, argument)
        if function == "log":
            return value, 1 / argument
        if function == "sqrt":
            return value, value / (2 * argument)
        if function == "acos":
            return value, -1 / self._indeterminate("sqrt", 1 - argument**2)
        return value, value if function == "exp" else 1 / (1 + argument**2)

    def _indeterminate(self, function: str, argument: nmod | int) -> nmod:
        fresh = nmod(self._random.randrange(1, self.prime), self.prime)
        return self._indeterminates.setdefault((function, int(argument)), fresh)
