"""Writing a fitted model in afim's equation syntax, keeping the names and order of its parameters."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Any

from afim import limits
from afim.algebra import formulas, notation
from afim.model.formatting import join_names
from afim.statespace.arrays import Array, Indices


class EquationWriter:
    """Collects the equations, noise terms and parameters of a model.

    `names` and `estimates` are parallel. An estimate becomes a parameter of the model once `parameter` is
    called with its index.
    """

    def __init__(self, names: Sequence[str], estimates: Array, series: Iterable[object]) -> None:
        self.names, self.estimates = names, estimates
        self.labels: dict[int, str] = {}
        self.equations: list[str] = []
        self.noise: dict[str, Any] = {}
        self.taken = {"t", *formulas.FUNCTIONS, *names}
        self.observed = [self.variable(str(name)) for name in series]

    def _reserve(self, name: str) -> str:
        while name in self.taken or name.lower() in formulas.NOT_FINITE:
            name += "_"
        self.taken.add(name)
        return name

    def variable(self, wanted: str) -> str:
        """Reserve an unused identifier that resembles `wanted`."""
        name = "".join(c if f"_{c}".isidentifier() and c.isalnum() else "_" for c in wanted[:60])
        return self._reserve(name if name.isidentifier() else f"y{name}")

    def parameter(self, index: int) -> str:
        """Register the estimate at `index` as a parameter, and return its name as written in a formula."""
        index = int(index)
        if index not in self.labels:
            name = self.names[index]
            # In an equation, brackets hold a time index. Only the names of covariance entries may keep them.
            forbidden = r"[^\w.,()\[\] -]" if name.startswith("cov.chol[") else r"[^\w.,() -]"
            label = re.sub(forbidden, "_", unicodedata.normalize("NFC", name))
            label = label[: limits.NAME_LENGTH - 10].rstrip()
            same = label == name and name not in self.labels.values()
            self.labels[index] = name if same else self._reserve(label)
        return notation.spelling(self.labels[index])

    def add_noise_term(self, wanted: str, variance: Any) -> str:
        """Declare a noise term with this variance, and return it at time t."""
        name = self.variable(wanted)
        self.noise[name] = variance
        return f"{name}[t]"

    def add_noise_vector(self, prefix: str, indices: Indices, *, cholesky: bool) -> list[str]:
        """Declare a noise term for each observed series, and return their names.

        `indices` locates their variances, or one common variance. With `cholesky`, it locates the lower
        triangle of the Cholesky factor of their covariance, by rows.
        """
        names, size = [self.variable(f"{prefix}_{name}") for name in self.observed], len(self.observed)
        for r, name in enumerate(names):
            if not cholesky:
                self.noise[name] = self.parameter(indices[r % len(indices)])
                continue
            for c in range(r, size):
                pairs = ((indices[r * (r + 1) // 2 + k], indices[c * (c + 1) // 2 + k]) for k in range(r + 1))
                products = (
                    f"{self.parameter(a)}*{self.parameter(b)}" if a != b else f"{self.parameter(a)}^2"
                    for a, b in pairs
                )
                self.noise[name if c == r else f"{name},{names[c]}"] = " + ".join(products)
        return names

    def lagged(self, indices: Indices, series: Sequence[str], first: int = 1) -> list[str]:
        """The terms coefficient*series[t-lag], for a row of `indices` at each lag from `first`."""
        return [
            f"{self.parameter(index)}*{at_lag(name, lag)}"
            for lag, row in enumerate(indices, first)
            for index, name in zip(row, series, strict=True)
        ]

    def add_equation(self, variable: str, terms: Sequence[str]) -> None:
        self.equations.append(f"{variable}[t] = {' + '.join(terms) or 0}")

    def indices(self) -> dict[str, int]:
        return {self.labels[index]: index for index in sorted(self.labels)}

    def keys(self) -> dict[str, Any]:
        return {
            "kind": "equations",
            "observed": self.observed,
            "equations": self.equations,
            "noise": self.noise,
            "parameters": {name: float(self.estimates[index]) for name, index in self.indices().items()},
        }

    def notes(self) -> list[str]:
        renamed = [
            f"{self.names[p]!r} is {label}" for p, label in self.labels.items() if label != self.names[p]
        ]
        if not renamed:
            return []
        return [f"Some names are not valid for parameters, and were changed: {join_names(renamed)}."]


def at_lag(series: str, lag: int) -> str:
    return f"{series}[t-{lag}]" if lag else f"{series}[t]"


def writer_for(results: Any, estimates: Array, extra_names: Sequence[str] = ()) -> EquationWriter:
    """A writer for state-space results. `extra_names` names the estimates beyond statsmodels' own."""
    series = getattr(results.model, "endog_names", "y")  # remove_data() may leave one series without a name
    return EquationWriter(
        [*results.model.param_names, *extra_names],
        estimates,
        series if isinstance(series, list) else [series],
    )
