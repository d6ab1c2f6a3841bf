"""Wolfram Language: a Mathematica kernel where there is one, and otherwise a free interpreter."""

from afim.backends.mathematica.locating import ERROR_MARKS, locate
from afim.backends.mathematica.short_syntax import SHORT_SYNTAX
from afim.engines import Backend, Method, Syntax

BACKEND = Backend(
    name="mathematica",
    suffix=".wl",
    syntax=Syntax(row="{{{}}}", matrix="{{{}}}", cos="Cos[{}]", sin="Sin[{}]", double_minus=""),
    methods={
        "linear": Method(),
        "soderstrom": Method(),
        "residue": Method(),
        "residue-sum": Method(),
        "integral": Method(caution="in Mathics3, though not in Mathematica, Integrate gives 0 or no answer"),
        "contour": Method(),
    },
    locate=locate,
    install="install Mathematica or the Wolfram Engine, or for a free interpreter: pip install woxi",
    quantities=("information", "covariance", "identification", "sample", "spectrum"),
    scope="systems",
    short=SHORT_SYNTAX,
    rank=40,
    error_marks=ERROR_MARKS,
    banners={
        r"(?:Mathematica|Wolfram(?: Language)?) \d[\d.]*": "Mathematica",
        r"[Ww]oxi \d[\d.]*": "woxi",
        r"Mathics3? \d[\d.]*": "SymPy",
    },
)
