"""Tests of the series themselves, one at a time: is each stationary, and is there anything to model?"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from afim.display import Block, Heading, Table
from afim.display.numbers import figure
from afim.estimation import diagnostics
from afim.estimation.diagnostics import SIGNIFICANT, SeriesTest, probability_text
from afim.statespace.arrays import Array


class Screening(NamedTuple):
    """`kpss_raw` is of the series as given, where a logarithm or a difference was then taken."""

    series: str
    kpss_raw: SeriesTest | None
    kpss: SeriesTest
    ljung_box: SeriesTest | None

    def to_dict(self) -> dict[str, Any]:
        return {
            key: own._asdict() if isinstance(own, SeriesTest) else own for key, own in self._asdict().items()
        }


def screen(names: Sequence[str], raw: Array | None, values: Array, lags: int) -> list[Screening]:
    found = []
    for column, name in enumerate(names):
        random = diagnostics.ljung_box(values[:, [column]], 0, lags)
        found.append(
            Screening(
                name,
                None if raw is None else diagnostics.kpss(np.asarray(raw[:, column])),
                diagnostics.kpss(values[:, column]),
                random and SeriesTest(random[0].statistic, random[1], random[0].p_value),
            )
        )
    return found


def screening_warnings(found: Sequence[Screening]) -> list[str]:
    """The level is shared out among the series, or a large matrix would always have one that fails."""
    drifting = [own.series for own in found if own.kpss.p_value < SIGNIFICANT / len(found)]
    shown = ", ".join(drifting[:4]) + f" and {len(drifting) - 4} more" * (len(drifting) > 4)
    text = (
        f"The KPSS test rejects stationarity for series {shown}: there is a trend, a unit root or a root "
        "near 1. Consider a difference."
    )
    return [text] * bool(drifting)


def screening_blocks(found: Sequence[Screening], full: bool) -> list[Block]:
    titles = {"kpss_raw": "KPSS as given", "kpss": "KPSS", "ljung_box": "Ljung–Box"}
    shown = [key for key in titles if getattr(found[0], key)]
    header = ["series", *(text for key in shown for text in (titles[key], "p-value"))]
    rows = []
    for own in found:
        tests = [getattr(own, key) for key in shown]
        cells = [(figure(test.statistic, 4), probability_text(test.p_value)) for test in tests]
        rows.append([own.series, *(text for pair in cells for text in pair)])
    random = f", and no autocorrelation to lag {test.lags}" if (test := found[0].ljung_box) else ""
    return [Heading(f"Tests of the series: stationarity{random}"), *Table(header, rows).shortened(full, 12)]
