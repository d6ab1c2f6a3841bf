"""The models and timings of Mélard (2025), Information 16(1), 16, Tables 1 and 2."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from afim.model.constructors import arma
from afim.model.model import Model

COLUMNS = {
    "integral": "Integral",
    "contour": "New integral",
    "residue-sum": "ResidueSum",
    "residue": "Residue",
    "soderstrom": "Söderström",
    "linear": "Linear",
}
"""The column heading of each method: the paper's five, and `linear`."""

SOFTWARE = {"mathematica": "Mathematica", "maxima": "Maxima", "octave": "Octave"}
SOURCE = "Mélard (2025)"
MACHINE = (
    "Intel Core i7-1165G7 at 2.80 GHz, 16 GB, Windows 11; Mathematica 14.0, wxMaxima 23.05.1, Octave 8.1"
)


class PublishedTiming(NamedTuple):
    """A table cell as the paper prints it, and its mean time in seconds if it has one."""

    text: str
    seconds: float | None = None

    @property
    def marker(self) -> str:
        """The star that marks a floating-point answer."""
        return "*" if self.text.endswith("*") else ""

    @property
    def was_run(self) -> bool:
        """Whether the paper reports a time or a wrong answer, as opposed to `NA` or `not used`."""
        return self.seconds is not None or self.text.startswith("wrong")


class BenchmarkCase(NamedTuple):
    """A model to time, with the published timing of each (backend, method), if any."""

    name: str
    title: str
    model: Model
    published: Mapping[tuple[str, str], PublishedTiming]


def paper_cases() -> list[BenchmarkCase]:
    return [
        BenchmarkCase(
            "arma22",
            "Table 1: Example 3",
            arma([-1.5, 0.7], [-1, 0.2], convention="polynomial"),
            _parse_table(
                mathematica=("0.367", "0.172", "0.151", "not used", "NA"),
                maxima=("wrong (0)", "", "NA", "0.011", "NA"),
                octave=("wrong (0)", "", "NA", "5.187*", "11.10"),
            ),
        ),
        BenchmarkCase(
            "varma11",
            "Table 2: Example 4",
            arma([[[0.6, 0.2], [0.4, -0.6]]], [[[0.5, 0.76], [0.25, -0.5]]], convention="polynomial"),
            _parse_table(
                mathematica=("0.602", "5.682", "4.628", "not used", "NA"),
                maxima=("wrong (most)", "", "NA", "1.795", "NA"),
                octave=("wrong (0)", "", "NA", "50.426*", "151.09"),
            ),
        ),
    ]


def _parse_table(**rows: tuple[str, ...]) -> dict[tuple[str, str], PublishedTiming]:
    """Index the paper's rows by (backend, method).

    A star marks floating point. Only Mathematica has an entry for the new integral.
    """

    def cell(text: str) -> PublishedTiming:
        if not text[0].isdigit():
            return PublishedTiming(text)
        number, star, _ = text.partition("*")
        return PublishedTiming(f"{number} s{star}", float(number))

    return {
        (backend, method): cell(text)
        for backend, row in rows.items()
        for method, text in zip(COLUMNS, row, strict=False)
        if text
    }
