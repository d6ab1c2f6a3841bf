"""Yacas, with its exact fractions. It is run as a separate program."""

from afim.engines import Backend, Engine, Method, Program, Syntax, install_hint

_PROGRAM = Program(("yacas",), "AFIM_YACAS", ("{programs}/[Yy]acas*/bin/yacas.exe",))
# After an error Yacas abandons the file, but exits with 0.
_ERROR_MARKS = r"^Error in file |^\S+\(\d+\) ?: "

BACKEND = Backend(
    name="yacas",
    suffix=".ys",
    syntax=Syntax(row="{{{}}}", matrix="{{{}}}", double_minus=""),
    methods={"linear": Method()},
    locate=lambda: Engine(
        "Yacas",
        core="Yacas",
        driver="afim.backends.yacas.driver:YacasDriver",
        arguments=(_PROGRAM.find(),),
        error_marks=_ERROR_MARKS,
    ),
    install=install_hint("install Yacas", apt="apt install yacas"),
    optional=True,
    quantities=("information", "covariance", "spectrum"),
    symbols=False,
    rank=90,
    error_marks=_ERROR_MARKS,
    banners={r"Yacas \d[\d.]*": "Yacas"},
)
