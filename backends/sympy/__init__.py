"""SymPy."""

from afim.engines import Backend, Engine, Method, Syntax, require_package

_INTEGRATOR = Method(caution="SymPy's integrate crosses a branch cut, and gives 0 or no answer")


def _locate() -> Engine:
    require_package("sympy")
    return Engine(
        "SymPy",
        core="SymPy",
        driver="afim.engines:PythonDriver",
        arguments=("SymPy", "sympy", "sympy.polys.matrices"),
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
    quantities=("information", "covariance", "identification", "spectrum", "groebner"),
    scope="systems",
    rank=20,
    error_marks=r"^Traceback \(most recent call last\)",
    banners={r"SymPy \d[\w.]*": "SymPy"},
)
