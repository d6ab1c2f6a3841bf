"""The declaration of a backend: its language's syntax, its methods, and how to find its engine."""

from __future__ import annotations

import importlib.util
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from afim.codegen.short_syntax import ShortSyntax
from afim.errors import UnavailableError


@dataclass(frozen=True)
class Syntax:
    """How a language writes values. `fraction` and `integer` are format strings over `p` and `q`."""

    integer: str = "{p}"
    fraction: str = "{p}/{q}"
    power: str = "^"
    row: str = "[{}]"
    matrix: str = "[{}]"
    row_separator: str = ", "
    cos: str = "cos({})"
    sin: str = "sin({})"
    double_minus: str = "--"

    def number(self, p: str, q: str) -> str:
        return self.integer.format(p=p) if q == "1" else self.fraction.format(p=p, q=q)

    def table(self, rows: Sequence[Sequence[str]]) -> str:
        return self.matrix.format(self.row_separator.join(self.row.format(", ".join(row)) for row in rows))


@dataclass(frozen=True)
class Method:
    """`tolerance` is set for a floating-point method: the largest error, relative to the largest entry.

    `caution` is set for a method that is known to give wrong values, and says what happens.
    """

    tolerance: float | None = None
    caution: str | None = None


@dataclass(frozen=True)
class Engine:
    """An installed program that runs a backend's scripts.

    `driver` is `module:class` of its `Driver`, which is made with `arguments` in a worker process
    that has `environment`. `core` names the system that does the arithmetic: engines with the
    same core are not independent. `error_marks` is a regular expression for lines that report an
    error. `missing` gives the reason for each method that this engine cannot run, and under `short` the
    reason why it cannot run short scripts.

    A `licensed` engine may refuse to start because too many copies are running. `fallback` is the
    engine to try if this one turns out to be unavailable.
    """

    name: str
    core: str
    driver: str
    arguments: tuple[str, ...] = ()
    environment: Mapping[str, str] = field(default_factory=dict)
    error_marks: str | None = None
    missing: Mapping[str, str] = field(default_factory=dict)
    licensed: bool = False
    fallback: Engine | None = None


@dataclass(frozen=True)
class Backend:
    """`locate` finds the engine quickly, without starting it, or raises `UnavailableError`.

    `templates` is the package that holds a folder of the backend's `name`, with one file
    `METHOD.j2` for each of its `methods`. `install` says how to get the engine.

    An `optional` backend takes part only if it is named or its engine is found, so its absence adds
    no row. `quantities` are those that its templates compute. Backends are listed by `rank`, then by
    name. `banners` maps a regular expression for an engine's name and version, as a transcript
    gives them, to that engine's core.

    `scope` says which models the templates take: the ARMA families with a known covariance
    (`innovations`); also those that come as the variable `system`, whose information needs an invertible
    transfer function (`systems`); or `any`, which leaves every refusal to the script.

    A backend with a `solver_rank` computes the Gröbner bases of `check --global`, from its template
    `ideal.j2`. Of those that are installed, the one with the lowest rank is the default.

    A backend with a `short` syntax has a template `short.j2`. `symbols` is false for an engine that has only
    numbers.

    `error_marks` is a regular expression for the lines of a saved transcript that report an error. afim
    sets `program` to the text after the `@` of `BACKEND@PROGRAM`; a declaration leaves it out.
    """

    name: str
    suffix: str
    syntax: Syntax
    methods: Mapping[str, Method]
    locate: Callable[[], Engine]
    install: str
    templates: str = "afim.templates"
    optional: bool = False
    quantities: tuple[str, ...] = ("information", "spectrum")
    rank: int = 100
    banners: Mapping[str, str] = field(default_factory=dict)
    scope: Literal["innovations", "systems", "any"] = "innovations"
    solver_rank: int | None = None
    error_marks: str | None = None
    program: str | None = None
    short: ShortSyntax | None = None
    symbols: bool = True

    @property
    def label(self) -> str:
        """The name in reports: `name`, or `name@program`."""
        return self.name if self.program is None else f"{self.name}@{self.program}"


def require_package(name: str) -> None:
    """Raise `UnavailableError` unless a Python package is installed. It is not imported."""
    if importlib.util.find_spec(name) is None:
        raise UnavailableError(f"the Python package {name} is not installed")
