"""GNU Octave with its symbolic package, through oct2py."""

import contextlib
import os
import shlex
import sys

from afim.engines import (
    Backend,
    Engine,
    Method,
    Program,
    ShortSyntax,
    Syntax,
    find_program,
    install_hint,
    require_package,
)
from afim.errors import UnavailableError

_INTEGRATOR = Method(caution="Octave's int crosses a branch cut, and gives 0 or no answer")
_PACKAGES = "then in Octave `pkg install -forge symbolic`, and pip install oct2py"
_PROGRAM = Program(
    ("octave-cli", "octave"),
    "AFIM_OCTAVE",
    (
        "{programs}/GNU Octave/Octave-*/mingw*/bin/octave-cli.exe",
        "/Octave/Octave-*/mingw*/bin/octave-cli.exe",
        "{programs}/Octave*.app/Contents/Resources/usr/bin/octave-cli",
    ),
)


def _command() -> tuple[str, ...]:
    """The command that starts Octave. oct2py's variable may hold a whole one, such as `flatpak run …`."""
    oct2py_program = Program(_PROGRAM.names, "OCTAVE_EXECUTABLE")
    if _PROGRAM.named or not oct2py_program.named:
        return (_PROGRAM.find(),)
    try:
        return (oct2py_program.find(),)
    except UnavailableError:
        with contextlib.suppress(ValueError):
            first, *rest = shlex.split(os.environ[oct2py_program.variable])
            if program := find_program(first):
                return (program, *rest)
        raise


def _locate() -> Engine:
    command = _command()
    require_package("oct2py")
    require_package("sympy")
    return Engine(
        "Octave",
        core="SymPy",
        driver="afim.backends.octave.driver:OctaveDriver",
        arguments=command,
        environment={
            # Otherwise the symbolic package takes whichever python3 is on PATH.
            "PYTHON": sys.executable,
            "PYTHONINTMAXSTRDIGITS": "0",
            # Left to itself SymPy computes with FLINT, and would be no independent check on `native`.
            "SYMPY_GROUND_TYPES": "python",
        },
    )


BACKEND = Backend(
    name="octave",
    suffix=".m",
    # Values are quoted, for `sym` to read. With the space, it reads an edited decimal exactly too.
    syntax=Syntax(matrix="Matrix ([{}])"),
    methods={
        "linear": Method(),
        "soderstrom": Method(),
        "residue": Method(tolerance=1e-6),
        "integral": _INTEGRATOR,
        "contour": _INTEGRATOR,
    },
    locate=_locate,
    install=install_hint(
        f"install GNU Octave, {_PACKAGES}",
        apt="apt install octave octave-symbolic, and pip install oct2py",
        macos=f"brew install octave, {_PACKAGES}",
        windows=f"run GNU Octave's Windows installer, {_PACKAGES}",
    ),
    quantities=("information", "covariance", "identification", "sample", "spectrum"),
    scope="systems",
    short=ShortSyntax(
        comments=r"(?m)(?:^|  )%.*",
        # Keywords, then the names that `syms` reads as constants.
        reserved=(
            "break|case|catch|classdef|continue|do|else|elseif|end\\w*|for|function|global|if|otherwise|parfor|"
            "persistent|return|switch|try|until|unwind_protect\\w*|while|"
            "catalan|e|eulergamma|false|i|I|[Ii]nf|j|nan|NaN|oo|pi|true|zoo|sym|eye|"
            "clear|even|finite|integer|negative|nonnegative|nonpositive|nonzero|odd|positive|rational"
        ),
        local_scope=r"(?ms)^function .*?^end$",
        fraction="sym('{p}/{q}')",
        exact_integer="sym('{p}')",
        row="{}",
        row_separator="; ",
        integer_matrix="sym([{}])",
        identity="sym(eye({}))",
        sequence="{{{}}}",
        continuation=" ...",
    ),
    rank=60,
    # Octave 7 may print "error: ignoring const execution_exception" as it exits, after any script.
    error_marks=r"^(?:parse )?error:(?! ignoring const execution_exception)",
    banners={r"Octave(?:, version)? \d[\d.]*": "SymPy"},
)
