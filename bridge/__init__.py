"""Exact asymptotic Fisher information of time-series models.

The names in `__all__` are the public interface. They are listed in `__init__.pyi`, where type checkers
see them too. Each is imported when first used, so that `import afim` is quick.
"""

import ast as _ast
from importlib import import_module as _import_module
from pathlib import Path as _Path

__version__ = "0.3.0"

_MODULES = {
    alias.name: statement.module
    for statement in _ast.parse(_Path(__file__).with_suffix(".pyi").read_bytes()).body
    if isinstance(statement, _ast.ImportFrom)
    for alias in statement.names
}
__all__ = sorted(_MODULES)


def __getattr__(name: str) -> object:
    if name not in _MODULES:
        raise AttributeError(f"module 'afim' has no attribute {name!r}")
    globals()[name] = getattr(_import_module(_MODULES[name]), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
