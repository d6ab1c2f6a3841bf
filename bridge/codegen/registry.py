"""The installed backends. Each is registered as an entry point, and loaded on first use."""

from __future__ import annotations

import contextlib
import math
from dataclasses import replace
from functools import cache, partial
from importlib.metadata import EntryPoint, entry_points

from afim.codegen.backend import Backend
from afim.codegen.installations import locate_installation
from afim.errors import InputError, UnavailableError, UnsupportedError, quoted, unknown_name_message

METHODS = ("linear", "soderstrom", "residue", "residue-sum", "integral", "contour")


@cache
def _entry_points() -> dict[str, EntryPoint]:
    return {point.name: point for point in entry_points(group="afim.backends")}


def loadable_backends() -> dict[str, Backend]:
    """Every backend whose package can be imported, by name."""
    backends = {}
    for name in _entry_points():
        with contextlib.suppress(UnavailableError):
            backends[name] = get_backend(name)
    return backends


def backend_names() -> list[str]:
    """The names of all backends, in the order in which reports list them."""
    ranks = {name: backend.rank for name, backend in loadable_backends().items()}
    return sorted(_entry_points(), key=lambda name: (ranks.get(name, math.inf), name))


def default_backends(quantity: str = "information") -> list[Backend]:
    """The backends that support a quantity, leaving out optional ones whose engine is not installed."""
    backends = map(get_backend, backend_names())
    return [b for b in backends if quantity in b.quantities and (not b.optional or is_installed(b))]


def groebner_solvers() -> list[Backend]:
    """The backends that can serve the global identification search, the preferred one first."""
    solvers = [backend for backend in loadable_backends().values() if backend.solver_rank is not None]
    return sorted(solvers, key=lambda backend: (backend.solver_rank, backend.name))


def is_installed(backend: Backend) -> bool:
    try:
        backend.locate()
    except UnavailableError:
        return False
    return True


def get_backend(label: str) -> Backend:
    """The backend `NAME`, or `NAME@PROGRAM`: the same, with that installation of its engine."""
    name, at, program = str(label).partition("@")
    point = _entry_points().get(name.lower())
    if point is None:
        raise InputError(unknown_name_message("backend", name, backend_names()))
    try:
        backend: Backend = point.load()
    except ImportError as error:
        raise UnavailableError(f"the {name} backend cannot be loaded: {error}") from error
    if not at:
        return backend
    if not program.strip() or not program.isprintable():
        raise InputError(f"backend {quoted(label, 200)}: expected the path or name of a program after the @")
    return replace(backend, program=program, locate=partial(locate_installation, backend.locate, program))


def method_name(name: str, backends: list[Backend]) -> str:
    """The canonical spelling of a method, which must be in `METHODS` or declared by one of the backends."""
    word = str(name).lower().replace("_", "-").replace("ö", "o")
    known = dict.fromkeys([*METHODS, *(method for backend in backends for method in backend.methods)])
    if word not in known:
        raise InputError(unknown_name_message("method", name, known))
    return word


def missing_method_message(backend: Backend, method: str) -> str:
    return f"the {backend.name} backend has no {method} method; it has {', '.join(backend.methods)}"


def require_method(backend: Backend, name: str) -> str:
    """The canonical spelling of a method that the backend must have."""
    name = method_name(name, [backend])
    if name not in backend.methods:
        raise UnsupportedError(missing_method_message(backend, name))
    return name
