"""SymEngine, which is never allowed to fall back on SymPy."""

from afim.codegen.short_syntax import PYTHON_SHORT_SYNTAX
from afim.engines import Backend, Engine, Method, Syntax, require_package


def _locate() -> Engine:
    require_package("symengine")
    return Engine(
        "SymEngine",
        core="SymEngine",
        driver="afim.engines:PythonDriver",
        arguments=("SymEngine", "symengine"),
    )


BACKEND = Backend(
    name="symengine",
    suffix=".py",
    # In quotes, since Python refuses to compile an integer of over 4,300 digits.
    syntax=Syntax(integer='S("{p}")', fraction='S("{p}/{q}")', power="**", matrix="Matrix([{}])"),
    methods={"linear": Method(), "soderstrom": Method()},
    locate=_locate,
    install="pip install symengine",
    quantities=("information", "covariance", "identification", "sample", "spectrum"),
    scope="systems",
    short=PYTHON_SHORT_SYNTAX,
    rank=30,
    error_marks=r"^Traceback \(most recent call last\)",
    banners={r"SymEngine \d[\w.]*": "SymEngine"},
)
