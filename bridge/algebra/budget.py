"""A limit on the work of symbolic elimination, whose expressions grow exponentially with the symbols."""

from __future__ import annotations

from typing import TypeVar

from flint import fmpq_mpoly

from afim import limits
from afim.algebra.rational_functions import RationalFunction, Scalar
from afim.errors import UnsupportedError

E = TypeVar("E", Scalar, fmpq_mpoly)

_TOO_LONG = "with these symbols the expressions grow too long to compute; give some of them values with --set"


class BudgetExceededError(UnsupportedError):
    """A computation would be longer than its `Budget` allows."""


class Budget:
    """Arithmetic on polynomials or rational functions, up to so many products of two terms in all.

    No product may have more than `terms` terms, since reducing a fraction costs far more than forming it.
    """

    def __init__(self, term_products: int = limits.TERM_PRODUCTS, terms: int = limits.ENTRY_TERMS) -> None:
        self._remaining, self._most_terms = term_products, terms

    def product(self, first: E, second: E) -> E:
        self._spend(first, second)
        if term_count(product := first * second) > self._most_terms:
            raise BudgetExceededError(_TOO_LONG)
        return product

    def difference(self, first: Scalar, second: Scalar) -> Scalar:
        """Bringing two fractions to one denominator costs about as much as multiplying them."""
        self._spend(first, second)
        return first - second

    def _spend(self, first: E, second: E) -> None:
        self._remaining -= term_count(first) * term_count(second)
        if self._remaining < 0:
            raise BudgetExceededError(_TOO_LONG)


def term_count(value: Scalar | fmpq_mpoly) -> int:
    """The terms of a polynomial, or of a numerator and a denominator together; 0 for a number."""
    if isinstance(value, RationalFunction):
        return len(value.numerator) + len(value.denominator)
    return len(value) if isinstance(value, fmpq_mpoly) else 0
