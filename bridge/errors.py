"""The errors that afim raises, each with the exit code that the command line gives it."""

from __future__ import annotations

import importlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from types import ModuleType


class AfimError(Exception):
    """Base of every error that afim raises on purpose."""

    exit_code = 2


class InputError(AfimError, ValueError):
    """An argument or a file cannot be used."""


class ModelError(InputError):
    """A model is malformed, or outside the region where its information is defined.

    `key` is the model file's key at fault, such as `seasonal.ar`, where there is one.
    """

    def __init__(self, message: str, key: str | None = None) -> None:
        super().__init__(message)
        self.key = key


class SingularInformationError(ModelError):
    """The information matrix has no inverse, because the parameters are not locally identifiable."""

    exit_code = 1


class DataError(InputError):
    """A series cannot be read, or cannot support the model asked for."""


class EngineError(AfimError):
    """An engine that was needed did not give an answer."""

    exit_code = 3


class UnavailableError(EngineError):
    """An engine or an optional package is not installed."""


class UnsupportedError(EngineError):
    """The engine cannot apply this method to this model."""


class EngineTimeoutError(EngineError):
    """The engine did not finish before its deadline."""


class ConvergenceError(EngineError):
    """An iteration did not reach an answer that can be trusted."""


@contextmanager
def singular_matrices_explained() -> Iterator[None]:
    """Turn NumPy's LinAlgError into a DataError that says what it means."""
    from numpy.linalg import LinAlgError

    try:
        yield
    except LinAlgError as error:
        raise DataError(
            "a covariance matrix is singular in floating point: in the model or in the data, some value is "
            "an exact function of the others. Leave out a redundant series, or give every series some noise"
        ) from error


class AfimWarning(UserWarning):
    """A warning for the caller, used where no result object can carry it."""


def import_optional(module: str, extra: str) -> ModuleType:
    """Import an optional dependency. If it is missing, the error names the extra that installs it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise UnavailableError(
            f"this needs {module.partition('.')[0]}, which comes with afim's `{extra}` extra: "
            f'in the checkout, run pip install ".[{extra}]" ({error})'
        ) from error


def unknown_name_message(what: str, name: object, known: Iterable[str]) -> str:
    """The error message for an unknown name, with the closest valid name as a suggestion."""
    import difflib

    choices = list(known)
    by_lower = {choice.lower(): choice for choice in choices}
    nearest = difflib.get_close_matches(str(name).lower()[:100], by_lower, n=1, cutoff=0.5)
    message = f"unknown {what} {quoted(name)}"
    if nearest:
        message += f"; did you mean {by_lower[nearest[0]]!r}?"
    if choices:
        message += f" (known: {', '.join(choices[:12])}{', …' if len(choices) > 12 else ''})"
    return message


def quoted(value: object, width: int = 50) -> str:
    """Quote a user's text for a message, escaped, and truncated after `width` characters."""
    text = str(value)
    return repr(text if len(text) <= width else text[:width] + "…")
