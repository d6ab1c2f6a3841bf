"""The public model constructors: from a file, from text, or from the keys of one kind of model."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

from afim import limits
from afim.errors import AfimWarning, InputError, ModelError, quoted
from afim.files import StrPath, decode, label, read_bytes
from afim.model import syntax
from afim.model.model import Model


def load(path: StrPath) -> Model:
    """Read a TOML or JSON model file; `-` is standard input."""
    data, name = read_bytes(path, limits.FILE_BYTES), label(path)
    text = decode(data, name)
    if not text.isascii() and not _is_unicode(data) and (word := syntax.code_page_word(text)):
        warnings.warn(
            f"{name}: not Unicode, so it was read as Windows-1252, which gives {quoted(word)}; if that is "
            "not what was typed, save the file as UTF-8",
            AfimWarning,
            stacklevel=2,
        )
    return loads(text, name=name)


def _is_unicode(data: bytes) -> bool:
    """Whether bytes that `decode` accepted are UTF-8, or UTF-16 or UTF-32, which alone have zero bytes."""
    return b"\0" in data or data.decode(errors="ignore").encode() == data


def loads(text: str, *, name: str = "model") -> Model:
    """Read a model from TOML or JSON text. Errors call the text by `name`."""
    if not isinstance(text, str):
        raise InputError(f"expected the text of a model file, not {type(text).__name__}")
    try:
        return Model(syntax.read_keys(text))
    except ModelError as error:
        line = syntax.line_of(text, error.key) if error.key else None
        location = f"{name}, line {line}" if line else name
        raise ModelError(f"{location}: {error}", error.key) from error


def arma(
    ar: Any = None,
    ma: Any = None,
    *,
    convention: str = "statsmodels",
    covariance: Any = None,
    seasonal: Mapping[str, Any] | None = None,
    exog: Mapping[str, Any] | None = None,
    fixed: Any = None,
    parameters: Mapping[str, Any] | None = None,
) -> Model:
    """An ARMA model, or its vector, seasonal or exogenous form. The arguments are a model file's keys."""
    keys = {"ar": ar, "ma": ma, "convention": convention, "covariance": covariance, "fixed": fixed}
    return Model(keys | {"seasonal": seasonal, "exog": exog, "parameters": parameters})


def marma(
    ar: Any = None,
    ma: Any = None,
    *,
    convention: str = "statsmodels",
    covariance: Any = None,
    fixed: Any = None,
    parameters: Mapping[str, Any] | None = None,
) -> Model:
    """A matrix-valued ARMA model. Each lag is a mapping with the matrices `left` and `right`."""
    keys = {"ar": ar, "ma": ma, "convention": convention, "covariance": covariance, "fixed": fixed}
    return Model(keys | {"kind": "marma", "parameters": parameters})


def carma(
    ar: Any = None,
    ma: Any = None,
    *,
    convention: str | None = None,
    covariance: Any = None,
    fixed: Any = None,
    parameters: Mapping[str, Any] | None = None,
) -> Model:
    """A continuous-time ARMA model, with α(s) = sᵖ + ar₁ sᵖ⁻¹ + … and β(s) = 1 + ma₁ s + ….

    With a `convention`, `eztao` or `celerite`, the coefficients are that package's, and are converted.
    """
    keys = {"ar": ar, "ma": ma, "convention": convention, "covariance": covariance, "fixed": fixed}
    return Model(keys | {"kind": "carma", "parameters": parameters})


def equations(
    equations: str | Sequence[str],
    *,
    observed: str | Sequence[str],
    noise: Mapping[Any, Any],
    parameters: Mapping[str, Any],
    fixed: Any = None,
    inputs: Mapping[str, Any] | None = None,
    unit_effects: Mapping[Any, Any] | None = None,
    sample: Mapping[str, Any] | None = None,
    lag_operator: str | None = None,
) -> Model:
    """A linear model written as equations, such as `"y[t] = phi*y[t-1] + e[t]"`.

    `noise` gives each white noise its variance, and a pair such as `"e,u"` their covariance. `unit_effects`
    does the same for terms that are drawn once for each unit. `inputs` defines the series that are given, as
    in `{"law": {"step": 61}}`, and `sample` is the design of the study, as in `{"rows": 5, "units": 200}`.
    `lag_operator` names one, as in `"(1 - phi*L)*y[t] = e[t]"`.
    """
    keys: dict[str, Any] = {"equations": equations, "observed": observed, "noise": noise}
    keys |= {"inputs": inputs, "unit_effects": unit_effects, "sample": sample, "lag_operator": lag_operator}
    return Model(keys | {"kind": "equations", "parameters": parameters, "fixed": fixed})


def state_space(
    *,
    design: Any,
    transition: Any,
    state_cov: Any,
    parameters: Mapping[str, Any],
    selection: Any = None,
    obs_cov: Any = None,
    observed: str | Sequence[str] | None = None,
    states: str | Sequence[str] | None = None,
    fixed: Any = None,
) -> Model:
    """y[t] = design·α[t] + ε[t] and α[t+1] = transition·α[t] + selection·η[t], as in statsmodels.

    `obs_cov` is the covariance of ε, and `state_cov` that of η. `observed` and `states` are names.
    """
    keys = {"design": design, "transition": transition, "selection": selection}
    keys |= {"state_cov": state_cov, "obs_cov": obs_cov, "observed": observed, "states": states}
    return Model(keys | {"kind": "statespace", "parameters": parameters, "fixed": fixed})
