"""SymPy."""

from afim.codegen.short_syntax import PYTHON_SHORT_SYNTAX
from afim.engines import Backend, Engine, Method, Syntax, require_package

_INTEGRATOR = Method(caution="SymPy's integrate crosses a branch cut, and gives 0 or no answer")


def _locate() -> Engine:
    require_package("sympy")
    return Engine(
        "SymPy",
        core="SymPy",
        driver="afim.engines:PythonDriver",
        # SymPy imports the last on its first sum, which would be charged to a computation.
        arguments=("SymPy", "sympy", "sympy.polys.matrices", "sympy.tensor.tensor"),
        # Left to itself SymPy computes with FLINT, and would be no independent check on `native`.
        environment={"SYMPY_GROUND_TYPES": "python"},
    )


BACKEND = Backend(
    name="sympy",
    suffix=".py",
    # In quotes, a number may have any length, and stays exact if it is edited to a decimal.
    syntax=Syntax(
        integer='Rational("{p}")', fraction='Rational("{p}/{q}")', power="**", matrix="Matrix([{}])"
    ),
    methods={
        "linear": Method(),
        "soderstrom": Method(),
        "residue": Method(),
        "residue-sum": Method(),
        "integral": _INTEGRATOR,
        "contour": _INTEGRATOR,
    },
    locate=_locate,
    install="pip install sympy",
    quantities=("information", "covariance", "identification", "sample", "spectrum", "groebner"),
    scope="systems",
    short=PYTHON_SHORT_SYNTAX,
    rank=20,
    error_marks=r"^Traceback \(most recent call last\)",
    banners={r"SymPy \d[\w.]*": "SymPy"},
)
