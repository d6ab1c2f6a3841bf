"""R, with the exact fractions of its gmp package."""

from afim.engines import Backend, Engine, Method, Program, Syntax, install_hint

_GMP = 'then in R: install.packages("gmp")'
_PROGRAM = Program(
    ("Rscript",),
    "AFIM_RSCRIPT",
    ("{programs}/R/R-*/bin/Rscript.exe", "/Library/Frameworks/R.framework/Resources/bin/Rscript"),
)

BACKEND = Backend(
    name="r",
    suffix=".R",
    # R would read a bare number as a double.
    syntax=Syntax(integer='Q("{p}")', fraction='Q("{p}/{q}")', row="c({})", matrix="from_rows({})"),
    methods={"linear": Method(), "soderstrom": Method()},
    locate=lambda: Engine(
        "R", core="R", driver="afim.backends.r.driver:RDriver", arguments=(_PROGRAM.find(),)
    ),
    install=install_hint(
        f"install R, {_GMP}",
        apt="apt install r-base-core r-cran-gmp",
        macos=f"brew install r, {_GMP}",
        windows=f"run R's Windows installer, {_GMP}",
    ),
    optional=True,
    quantities=("information", "covariance", "identification", "spectrum"),
    scope="systems",
    symbols=False,
    rank=70,
    error_marks=r"^Error(?::| in )|^Execution halted",
    banners={r"\bR (?:version )?\d+\.\d+\.\d+(?:, gmp [\d.]+)?": "R"},
)
