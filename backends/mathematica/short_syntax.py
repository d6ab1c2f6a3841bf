"""The syntax of short scripts in Wolfram Language."""

from afim.algebra.latex import greek_letter_name
from afim.codegen.short_syntax import ShortSyntax, SymbolName, ascii_name

_GREEK = "αβγδζηθικλμνξορστυχψωΓΔΘΛΞΠΣΦΨΩ"
# π is left out, since it is the constant.
_NAMED_CHARACTERS = {
    letter: ("Capital" if letter.isupper() else "") + greek_letter_name(letter).title() for letter in _GREEK
} | {"ε": "CurlyEpsilon", "ϵ": "Epsilon", "φ": "CurlyPhi", "ϕ": "Phi", "ϑ": "CurlyTheta"}


def _spell(name: str) -> SymbolName:
    """A name without underscores. Greek letters are named characters, so that the script is ASCII."""
    printed = name.replace("_", "")
    if not (printed[:1].isalpha() and all(c.isascii() or c in _NAMED_CHARACTERS for c in printed)):
        printed = ascii_name(name).printed.replace("_", "")
    spelt = (f"\\[{_NAMED_CHARACTERS[c]}]" if c in _NAMED_CHARACTERS else c for c in printed)
    return SymbolName("".join(spelt), printed)


SHORT_SYNTAX = ShortSyntax(
    comments=r'(?s:\(\*.*?\*\))|"[^"]*"',
    # Built-in names start with a capital letter.
    reserved=r"[CDEIKNO]|[A-Z][A-Za-z]+|[A-Z]\w*\dD",
    spell=_spell,
    row="{{{}}}",
    matrix="{{{}}}",
    identity="IdentityMatrix[{}]",
    sequence="{{{}}}",
)
