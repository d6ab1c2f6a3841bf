"""The settings that a sweep applies to every model."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, NamedTuple

from afim.codegen import registry
from afim.codegen.quantities import get_sweep_quantity
from afim.codegen.quantities.matrices import INFORMATION
from afim.engines.session import DEFAULT_TIMEOUT, Session
from afim.errors import InputError, UnavailableError, UnsupportedError
from afim.validation.comparison.comparing import name_list

REFERENCE = ("native", "linear")


class Plan(NamedTuple):
    """A sweep's settings, as JSON-serialisable values that can be sent to workers.

    `runs` holds the (backend, method) pairs to compare, and `required` the backends that the user named.
    `model` is `Model.to_dict()` of a grid's model. With `matrices` each record holds the exact matrix, and
    `as_doubles` first rounds each model's coefficients to doubles.
    """

    version: str
    n: int | None
    timeout: float
    runs: list[tuple[str, str]]
    required: list[str]
    model: dict[str, Any] | None
    quantity: str = "information"
    matrices: bool = False
    as_doubles: bool = False


def planned_runs(
    backends: str | Iterable[str] | None, methods: str | Iterable[str] | None, quantity: str = "information"
) -> tuple[list[tuple[str, str]], list[str]]:
    """Return a plan's `runs` and `required`. Unless `runs` is empty, it starts with `REFERENCE`."""
    get_sweep_quantity(quantity)
    if backends is None and methods is None:
        if quantity != INFORMATION.name:
            raise InputError("a quantity is what the engines compare: name some, as in --backends sympy")
        return [], []
    names = name_list(backends, "backends")
    # What `all` means must not depend on this machine: the workers may be elsewhere, and the sweep be
    # resumed later. So an optional backend is included only if it is named.
    named = [registry.get_backend(name) for name in names if name != "all"]
    all_backends = map(registry.get_backend, registry.backend_names() if "all" in names else ())
    selected = [b for b in all_backends if not b.optional and quantity in b.quantities] + named
    requested = name_list(methods, "methods", "linear")
    wanted = None if requested == ["all"] else [registry.method_name(name, selected) for name in requested]
    runs = [(b.label, method) for b in selected for method in wanted or b.methods if method in b.methods]
    for method in wanted or ():
        if not any(method in backend.methods for backend in selected):
            raise UnsupportedError(
                "; ".join(registry.missing_method_message(backend, method) for backend in selected)
            )
    if set(runs) == {REFERENCE}:  # one run would be compared with nothing
        runs.append(("native", "soderstrom"))
    return list(dict.fromkeys([REFERENCE, *runs])), [b.label for b in named]


def require_engines(plan: Plan) -> None:
    """Raise UnavailableError if a required engine is not installed, before any record is written."""
    for backend in map(registry.get_backend, plan.required):
        try:
            engine = backend.locate()
            if backend.program and not engine.licensed:  # only starting it shows that it is that engine
                with Session(backend.label) as session:
                    start = session._run(None, next(iter(backend.methods)), plan.quantity, DEFAULT_TIMEOUT)
                if start.reason:
                    raise UnavailableError(start.reason)
        except UnavailableError as error:
            hint = "" if backend.program else f"; {backend.install}"
            raise UnavailableError(f"{backend.label}: {error}{hint}") from error
