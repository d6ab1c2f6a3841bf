"""Writing a fitted model as equations, with the names and the order of its parameters."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Any

from afim import limits
from afim.algebra import formulas, notation
from afim.model.wording import listed
from afim.statespace.arrays import Array, Indices


class Writer:
    """`names` and `estimates` are by place. Whatever is written with `parameter` joins the model's."""

    def __init__(self, names: Sequence[str], estimates: Array, series: Iterable[object]) -> None:
        self.names, self.estimates = names, estimates
        self.labels: dict[int, str] = {}
        self.equations: list[str] = []
        self.noise: dict[str, Any] = {}
        self.taken = {"t", *formulas.FUNCTIONS, *names}
        self.observed = [self.variable(str(name)) for name in series]

    def _free(self, name: str) -> str:
        while name in self.taken or name.lower() in formulas.NOT_FINITE:
            name += "_"
        self.taken.add(name)
        return name

    def variable(self, wanted: str) -> str:
        """An identifier like the one wanted, which nothing else has."""
        name = "".join(c if f"_{c}".isidentifier() and c.isalnum() else "_" for c in wanted[:60])
        return self._free(name if name.isidentifier() else f"y{name}")

    def parameter(self, place: int) -> str:
        """As a formula has it."""
        if (place := int(place)) not in self.labels:
            name = self.names[place]
            # Brackets in an equation are a series' time, and only a covariance's name has them of its own.
            allowed = r"[^\w.,()\[\] -]" if name.startswith("cov.chol[") else r"[^\w.,() -]"
            label = re.sub(allowed, "_", unicodedata.normalize("NFC", name))[
                : limits.NAME_LENGTH - 10
            ].rstrip()
            same = label == name and name not in self.labels.values()
            self.labels[place] = name if same else self._free(label)
        return notation.spelling(self.labels[place])

    def shock(self, wanted: str, variance: Any) -> str:
        """A new noise, at time t."""
        self.noise[name := self.variable(wanted)] = variance
        return f"{name}[t]"

    def shocks(self, stem: str, places: Indices, *, root: bool) -> list[str]:
        """A noise for each observed series.

        `places` have the variances, or one for all; or a `root` of the covariance, in its lower triangle by
        rows.
        """
        names, size = [self.variable(f"{stem}_{name}") for name in self.observed], len(self.observed)
        for r, name in enumerate(names):
            if not root:
                self.noise[name] = self.parameter(places[r % len(places)])
                continue
            for c in range(r, size):
                pairs = ((places[r * (r + 1) // 2 + k], places[c * (c + 1) // 2 + k]) for k in range(r + 1))
                products = (
                    f"{self.parameter(a)}*{self.parameter(b)}" if a != b else f"{self.parameter(a)}^2"
                    for a, b in pairs
                )
                self.noise[name if c == r else f"{name},{names[c]}"] = " + ".join(products)
        return names

    def lagged(self, places: Indices, series: Sequence[str], first: int = 1) -> list[str]:
        """The terms for a row of `places` at each lag."""
        return [
            f"{self.parameter(place)}*{at(name, lag)}"
            for lag, row in enumerate(places, first)
            for place, name in zip(row, series, strict=True)
        ]

    def equate(self, variable: str, terms: Sequence[str]) -> None:
        self.equations.append(f"{variable}[t] = {' + '.join(terms) or 0}")

    def places(self) -> dict[str, int]:
        return {self.labels[place]: place for place in sorted(self.labels)}

    def keys(self) -> dict[str, Any]:
        return {
            "kind": "equations",
            "observed": self.observed,
            "equations": self.equations,
            "noise": self.noise,
            "parameters": {name: float(self.estimates[place]) for name, place in self.places().items()},
        }

    def notes(self) -> list[str]:
        renamed = [
            f"{self.names[p]!r} is {label}" for p, label in self.labels.items() if label != self.names[p]
        ]
        return [f"Some names cannot be parameters' as they stand: {listed(renamed)}."] if renamed else []


def at(series: str, lag: int) -> str:
    return f"{series}[t-{lag}]" if lag else f"{series}[t]"


def writer_for(results: Any, estimates: Array, more: Sequence[str] = ()) -> Writer:
    """For results of a state-space model. `more` names the estimates that statsmodels does not."""
    series = getattr(results.model, "endog_names", "y")  # remove_data() may leave one series without a name
    return Writer(
        [*results.model.param_names, *more], estimates, series if isinstance(series, list) else [series]
    )
