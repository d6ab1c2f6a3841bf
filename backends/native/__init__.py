"""afim's own engine as a backend. It runs in a worker like the others, so that it can have a deadline."""

from afim.analysis.information.native import METHODS
from afim.engines import Backend, Engine, Method, Syntax

# Imported when the worker starts, so that no computation is charged for them.
_MODULES = ("afim", "afim.api", "afim.backends.native.exact")

BACKEND = Backend(
    name="native",
    suffix=".py",
    syntax=Syntax(),
    methods=dict.fromkeys(METHODS, Method()),
    locate=lambda: Engine(
        "afim", core="FLINT", driver="afim.engines:PythonDriver", arguments=("afim", *_MODULES)
    ),
    install="it comes with afim",
    quantities=("information", "covariance", "identification", "sample", "spectrum", "groebner"),
    scope="any",
    rank=10,
    solver_rank=100,
    error_marks=r"^Traceback \(most recent call last\)",
    banners={r"afim \d[\w.]*": "FLINT"},
)
