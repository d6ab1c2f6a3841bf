"""The modified method of moments, with rigorous enclosures of its estimates (Campos and Correia, 1995).

It needs no optional dependency.
"""

from afim.estimation.estimator import CONVENTION, Estimator, Option, items
from afim.model.readers import parse_list_text


def _autocorrelations(given: object) -> list[object]:
    return items(parse_list_text(given, "acf"))


ESTIMATOR = Estimator(
    "--method mmm",
    "afim.estimation.mmm.fitting:fit_mmm",
    ("mmm",),
    (
        CONVENTION,
        Option("acf", "LIST", "mmm: autocorrelations from lag 1, in place of DATA.", _autocorrelations),
        Option("n", "N", "mmm: the number of observations behind --acf."),
        Option("width", "W", "mmm: the widest enclosure.  [default: 1e-12]"),
        Option("level", "P", "mmm: the confidence level.  [default: 0.95]"),
        Option("rounding", "STEP|auto", "mmm: also enclose the effect of the data's rounding to this step."),
    ),
    lambda kind, method, given, data: method == "mmm",
    packages=(),
)
