"""GNU Maxima."""

from afim.engines import Backend, Engine, Method, Program, ShortSyntax, Syntax, install_hint

_INTEGRATOR = Method(caution="Maxima's integrate can give 0, the wrong sign or no answer")
# Out of memory, Maxima may report an error and go on with part of the data.
_ERROR_MARKS = r"-- an error\.|incorrect syntax:|Maxima encountered a Lisp error"
_PROGRAM = Program(
    ("maxima",),
    "AFIM_MAXIMA",
    (
        "/maxima-*/bin/maxima.bat",
        "{programs}/[Mm]axima*/bin/maxima.bat",
        "{programs}/Maxima.app/Contents/Resources/opt/bin/maxima",
    ),
)


def _locate() -> Engine:
    return Engine(
        "Maxima",
        core="Maxima",
        driver="afim.backends.maxima.driver:MaximaDriver",
        arguments=(_PROGRAM.find(),),
        # Left to itself, GCL collects no garbage until it has taken most of the machine's memory.
        environment={"GCL_GC_PAGE_THRESH": "0.01", "GCL_GC_ALLOC_MIN": "0.01"},
        error_marks=_ERROR_MARKS,
    )


BACKEND = Backend(
    name="maxima",
    suffix=".mac",
    syntax=Syntax(matrix="matrix({})"),
    methods={
        "linear": Method(),
        "soderstrom": Method(),
        "residue": Method(),
        "integral": _INTEGRATOR,
        "contour": _INTEGRATOR,
    },
    locate=_locate,
    install=install_hint(
        "install Maxima with its share packages",
        apt="apt install maxima maxima-share",
        macos="brew install maxima",
        windows="run Maxima's Windows installer",
    ),
    quantities=("information", "covariance", "identification", "sample", "spectrum", "groebner"),
    scope="systems",
    short=ShortSyntax(
        comments=r'(?s:/\*.*?\*/)|"[^"]*"',
        # Keywords and constants, then the options and aliases that a model could have as names.
        reserved=(
            "and|do|else|elseif|for|from|if|in|next|not|or|step|then|thru|unless|while|"
            "false|ind|inf|infinity|minf|true|und|zeroa|zerob|g|z|"
            "arrays|context|debugmode|domain|error|float|functions|gcd|labels|numer|prod|props|rules|simp|values"
        ),
        local_scope=r"(?s):= block\(.*?\)\$",
        matrix="matrix({})",
        identity="ident({})",
    ),
    rank=50,
    error_marks=_ERROR_MARKS,
    banners={r"Maxima \d[\w.]*": "Maxima"},
)
