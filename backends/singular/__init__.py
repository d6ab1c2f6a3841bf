"""Singular, which is GPL and so is only ever run as a separate program."""

from afim.engines import Backend, Engine, Method, Program, Syntax, install_hint

# After an error, Singular goes on with the next command.
_ERROR_MARKS = r"^\s*\? |int overflow|^// .*[Ii]gnoring|Singular error"
_PROGRAM = Program(("Singular",), "AFIM_SINGULAR", ("{programs}/Singular*.app/Contents/bin/Singular",))

BACKEND = Backend(
    name="singular",
    suffix=".sing",
    # A bare whole number is a machine integer, and overflows.
    syntax=Syntax(
        integer="number({p})", fraction="number({p}/{q})", row="{}", matrix="ideal({})", double_minus=""
    ),
    methods={"linear": Method()},
    locate=lambda: Engine(
        "Singular",
        core="Singular",
        driver="afim.backends.singular.driver:SingularDriver",
        arguments=(_PROGRAM.find(),),
        error_marks=_ERROR_MARKS,
    ),
    install=install_hint(
        "install Singular",
        apt="apt install singular-ui singular-modules singular-data",
        macos="brew install singular",
        windows="install afim and Singular under WSL",
    ),
    optional=True,
    quantities=("information", "covariance", "identification", "spectrum", "groebner"),
    scope="systems",
    rank=80,
    solver_rank=10,
    error_marks=_ERROR_MARKS,
    banners={r"Singular \d[\w.]*": "Singular"},
)
