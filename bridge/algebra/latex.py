"""Format exact numbers and rational functions for LaTeX's math mode."""

from __future__ import annotations

import re
import unicodedata
from functools import lru_cache

from flint import fmpq

from afim.algebra.angles import TANGENT_NAME
from afim.algebra.formulas import PI, SUBSCRIPTS
from afim.algebra.rational_functions import Scalar, polynomial_text

_GREEK = re.compile(
    "alpha|beta|gamma|delta|epsilon|zeta|eta|theta|iota|kappa|lambda|mu|nu|xi|pi|rho|sigma|tau|upsilon|"
    "phi|chi|psi|omega|Gamma|Delta|Theta|Lambda|Xi|Pi|Sigma|Upsilon|Phi|Psi|Omega"
)
_VARIANTS = {"ϑ": r"\vartheta", "ϖ": r"\varpi", "ϱ": r"\varrho", "ς": r"\varsigma", "ℓ": r"\ell"}
_VARIANT_PAIRS = {"φ": ("ϕ", r"\varphi"), "ε": ("ϵ", r"\varepsilon")}
_LIKE_LATIN = dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True))
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0305\u0306\u0307\u0308\u030c",
        ("grave", "acute", "hat", "tilde", "bar", "bar", "breve", "dot", "ddot", "check"),
        strict=True,
    )
)


def greek_letter_name(character: str) -> str:
    """A Greek letter's name, such as `phi` for φ; any other character as it is."""
    words = unicodedata.name(character, "").split()
    if len(words) != 4 or words[0] != "GREEK":
        return character
    name = words[3].lower().replace("lamda", "lambda")
    return name.title() if words[1] == "CAPITAL" else name


def _letter_latex(character: str, all_names: str) -> str:
    """LaTeX for one character. One that TeX's standard fonts lack is shown as its code point.

    φ and ε take their variant forms only if ϕ or ϵ also occurs in `all_names`.
    """
    if character in _VARIANT_PAIRS and _VARIANT_PAIRS[character][0] in all_names:
        return _VARIANT_PAIRS[character][1]
    plain = unicodedata.normalize("NFKC", character)
    if character in _VARIANTS:
        return _VARIANTS[character]
    if plain in _LIKE_LATIN:
        return _LIKE_LATIN[plain]
    if plain.isascii():
        return plain.replace("_", r"\_")
    if len(plain) == 1 and _GREEK.fullmatch(greek_letter_name(plain)):
        return "\\" + greek_letter_name(plain)
    return rf"\mbox{{[U+{ord(character):04X}]}}"


def _word_latex(word: str, all_names: str) -> str:
    if _GREEK.fullmatch(word):
        return "\\" + word
    if word.isascii() and not (len(word) == 1 and word.isalpha()):
        return r"\mbox{\textit{" + word.replace("_", r"\_") + "}}"
    letters: list[str] = []
    for character in unicodedata.normalize("NFD", word):
        if character in _ACCENTS and letters:
            letters[-1] = rf"\{_ACCENTS[character]}{{{letters[-1]}}}"
        else:
            letters.append(_letter_latex(character, all_names))
    return letters[0] if len(letters) == 1 else rf"\mathit{{{' '.join(letters)}}}"


def symbol_latex(symbol: str, all_names: str) -> str:
    """LaTeX for a symbol. Trailing digits become a subscript, as does what follows a Greek letter and `_`."""
    if symbol == PI:
        return r"\pi"
    if tangent := TANGENT_NAME.fullmatch(symbol):
        multiplier, angle, divisor = tangent.groups()
        return rf"\tan({multiplier.rstrip('*')}{angle and symbol_latex(angle, all_names)}{divisor})"
    symbol = symbol.translate(SUBSCRIPTS)
    stem = symbol.rstrip("0123456789")
    index = symbol[len(stem) :]
    if index and len(stem) > 1:
        stem = stem.removesuffix("_")
    letter, _, rest = symbol.partition("_")
    if rest and stem != letter and len(letter) == 1 and not letter.isascii():
        stem, index = letter, _word_latex(rest, all_names)
    return _word_latex(stem, all_names) + (f"_{{{index}}}" if index else "")


@lru_cache(maxsize=8)
def _distinct_symbols_latex(symbols: tuple[str, ...]) -> list[str]:
    """LaTeX for each symbol, with primes added where two would look alike, such as φ and phi."""
    plain = [symbol_latex(symbol, "".join(symbols)) for symbol in symbols]
    primes = ("'" * plain[:index].count(name) for index, name in enumerate(plain))
    return [f"{{{name}{marks}}}" if marks else name for name, marks in zip(plain, primes, strict=True)]


def latex(value: Scalar) -> str:
    constant, factors = (value, []) if isinstance(value, fmpq) else value.factored()
    names = [] if isinstance(value, fmpq) else _distinct_symbols_latex(tuple(value.field.symbols))

    def product(number: object, sign: int) -> str:
        selected = [(factor, sign * power) for factor, power in factors if sign * power > 0]
        pieces = [str(number)] if number != 1 or not selected else []
        alone = len(pieces) + len(selected) == 1 and (constant > 0 or sign < 0)
        for factor, power in selected:
            text = re.sub(r"\^([0-9]+)", r"^{\1}", polynomial_text(factor, names)).replace("*", " ")
            if len(factor) > 1 and not (alone and power == 1):
                text = rf"\left({text}\right)"
            pieces.append(text if power == 1 else f"{text}^{{{power}}}")
        return " ".join(pieces)

    numerator, denominator = product(abs(constant.p), 1), product(constant.q, -1)
    return ("-" if constant < 0 else "") + (
        numerator if denominator == "1" else rf"\frac{{{numerator}}}{{{denominator}}}"
    )
