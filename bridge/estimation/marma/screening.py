"""Univariate tests of each input series: KPSS for stationarity, and Ljung–Box for autocorrelation."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from afim.display import Block, Heading, Table
from afim.display.numbers import format_estimate
from afim.estimation import diagnostics
from afim.estimation.diagnostics import SIGNIFICANT, SeriesTest, probability_text
from afim.statespace.arrays import Array


class UnivariateTests(NamedTuple):
    """The tests of one series. `kpss_raw` is before any logarithm or difference; None if none was taken."""

    series: str
    kpss_raw: SeriesTest | None
    kpss: SeriesTest
    ljung_box: SeriesTest | None

    def to_dict(self) -> dict[str, Any]:
        return {
            key: value._asdict() if isinstance(value, SeriesTest) else value
            for key, value in self._asdict().items()
        }


def univariate_tests(
    names: Sequence[str], raw: Array | None, values: Array, lags: int
) -> list[UnivariateTests]:
    results = []
    for column, name in enumerate(names):
        ljung_box = diagnostics.ljung_box(values[:, [column]], 0, lags)
        results.append(
            UnivariateTests(
                name,
                None if raw is None else diagnostics.kpss(np.asarray(raw[:, column])),
                diagnostics.kpss(values[:, column]),
                ljung_box and SeriesTest(ljung_box[0].statistic, ljung_box[1], ljung_box[0].p_value),
            )
        )
    return results


def screening_warnings(results: Sequence[UnivariateTests]) -> list[str]:
    """Warn of non-stationary series, with a Bonferroni correction: among many, one would always fail."""
    rejected = [result.series for result in results if result.kpss.p_value < SIGNIFICANT / len(results)]
    if not rejected:
        return []
    names = ", ".join(rejected[:4])
    if len(rejected) > 4:
        names += f" and {len(rejected) - 4} more"
    return [
        f"The KPSS test rejects stationarity for series {names}: there is a trend, a unit root or a root "
        "near 1. Consider a difference."
    ]


def screening_blocks(results: Sequence[UnivariateTests], full: bool) -> list[Block]:
    titles = {"kpss_raw": "KPSS as given", "kpss": "KPSS", "ljung_box": "Ljung–Box"}
    shown = [key for key in titles if getattr(results[0], key)]
    header = ["series", *(text for key in shown for text in (titles[key], "p-value"))]
    rows = []
    for result in results:
        tests = [getattr(result, key) for key in shown]
        cells = [(format_estimate(test.statistic, 4), probability_text(test.p_value)) for test in tests]
        rows.append([result.series, *(text for pair in cells for text in pair)])
    heading = "Tests of the series: stationarity"
    if ljung_box := results[0].ljung_box:
        heading += f", and no autocorrelation to lag {ljung_box.lags}"
    return [Heading(heading), *Table(header, rows).shortened(full, 12)]
