"""How a backend's language writes the coefficients and the symbols of a short script."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

from afim.algebra.latex import greek_letter_name


class SymbolName(NamedTuple):
    """A symbol's `identifier` in a script, and the name under which the engine prints it."""

    identifier: str
    printed: str


def ascii_name(name: str) -> SymbolName:
    """A name in ASCII letters, digits and underscores, such as `theta_1` for θ_1."""
    letters = re.sub(
        r"\W", "", "".join(map(greek_letter_name, unicodedata.normalize("NFKD", name))), flags=re.A
    )
    letters = letters if letters[:1].isalpha() else "x" + letters
    return SymbolName(letters, letters)


def python_name(name: str) -> SymbolName:
    """The name itself, unless Python would read it as another one, as it reads ϑ as θ."""
    return SymbolName(unicodedata.normalize("NFKC", name), name) if name.isidentifier() else ascii_name(name)


@dataclass(frozen=True)
class ShortSyntax:
    """The syntax of the values in a backend's template `short.j2`.

    `fraction` and `exact_integer` are format strings over `p` and `q`. `exact_integer` is for the places
    where the language would round a bare integer. If `integer_matrix` is set, a numeric matrix is written
    with it, as integers over a common denominator. `continuation` ends a line that a statement goes beyond.

    `spell` gives a symbol's name in the language. The rest are regular expressions. A symbol takes no
    identifier that is `reserved`, nor one that the script uses outside its `comments` and strings and outside
    the `local_scope` of its function.
    """

    comments: str
    reserved: str
    spell: Callable[[str], SymbolName] = ascii_name
    local_scope: str | None = None
    fraction: str = "{p}/{q}"
    exact_integer: str = "{p}"
    power: str = "^"
    row: str = "[{}]"
    row_separator: str = ", "
    matrix: str = "[{}]"
    integer_matrix: str | None = None
    identity: str = "eye({})"
    sequence: str = "[{}]"
    continuation: str = ""

    def symbol_names(self, symbols: Iterable[str], code: str) -> dict[str, SymbolName]:
        """Each symbol's own name, with a number after it if the language or the script's `code` uses it."""
        code = re.sub(self.comments, "", code)
        taken = set(
            re.findall(r"[^\W_]\w*(?<!_)", re.sub(self.local_scope, "", code) if self.local_scope else code)
        )
        spelt = {symbol: self.spell(symbol) for symbol in symbols}
        names = {}
        # A symbol that needs no other spelling has the first claim to its name.
        for symbol in sorted(spelt, key=lambda symbol: spelt[symbol].identifier != symbol):
            name, number = spelt[symbol], 0
            while name.identifier in taken or re.fullmatch(self.reserved, name.identifier):
                number += 1
                name = SymbolName(*(f"{stem}{number}" for stem in spelt[symbol]))
            taken.add(name.identifier)
            names[symbol] = name
        return {symbol: names[symbol] for symbol in spelt}


PYTHON_SHORT_SYNTAX = ShortSyntax(
    comments=r'(?s:""".*?""")|#.*|"[^"\n]*"',
    reserved=(
        "False|None|True|and|as|assert|async|await|break|class|continue|def|del|elif|else|except|finally|for|"
        "from|global|if|import|in|is|lambda|nonlocal|not|or|pass|raise|return|try|while|with|yield|"
        r"ValueError|abs|all|any|enumerate|int|len|list|max|range|sorted|str|sum|z|zip|__\w+__"
    ),
    spell=python_name,
    local_scope=r"(?m)^    .*",
    fraction="R({p}, {q})",
    exact_integer="R({p}, 1)",
    power="**",
    matrix="Matrix([{}])",
    integer_matrix="Matrix([{}])",
)
