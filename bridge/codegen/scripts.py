"""`afim.script`: a model rendered through a backend's templates. What is exported is what is run.

A template gets the coefficients as they were typed, and does all the mathematics itself.
"""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from functools import cache, partial
from typing import Any

import jinja2

from afim import __version__
from afim.algebra.functions import Scalar
from afim.analysis.global_identification.problem import statement
from afim.analysis.information.native import identification, route
from afim.codegen import groebner
from afim.codegen.names import symbol_values
from afim.codegen.scope import as_system, require_scope
from afim.codegen.variables import (
    ascii_title,
    fingerprint,
    ideal_variables,
    model_variables,
    system_variables,
)
from afim.engines.backend import Backend
from afim.engines.registry import QUANTITIES, get_backend, get_method
from afim.engines.transcript import read_transcript
from afim.errors import AfimWarning, InputError, UnsupportedError, unknown
from afim.model.model import Fitted, Model, form_of, require_model, title_of

_SINGULAR = "not identifiable"
_UNSEEN = ", unless a parameter moves a zero of the spectrum that lies on the unit circle"


def script(
    model: Model | Fitted, backend: str, method: str = "linear", *, quantity: str = "information"
) -> str:
    """A script that runs alone in the backend's engine. Writing it needs no engine.

    It prints the information matrix, its determinant and the verdict. `quantity="identification"` puts
    a rational matrix with the same null space in its place, which every discrete-time model has. With
    `quantity="spectrum"` it prints the variance and the two roughness integrals times π, and with
    `quantity="groebner"` the reduced Gröbner basis of the equations for global identification.
    """
    found = get_backend(backend)
    method = get_method(found, method)[0]
    text = render(require_model(model), found, method, quantity)
    warn_if_known_wrong(found, method)
    return text


def warn_if_known_wrong(backend: Backend, method: str) -> None:
    if caution := backend.methods[method].caution:
        message = f"the {method} method is known to be wrong on the {backend.name} backend: {caution}"
        warnings.warn(message, AfimWarning, stacklevel=3)


def require_quantity(model: Model, quantity: str) -> tuple[int | None, int]:
    """Refuse a quantity that the model does not have; return the shape of one that it has, if known."""
    if quantity not in QUANTITIES:
        raise InputError(unknown("quantity", quantity, QUANTITIES))
    if quantity == "spectrum":
        from afim.analysis.spectra.exact import require_spectrum

        require_spectrum(form_of(model))
        return 1, 3
    if quantity == "groebner":
        statement(form_of(model))
        return None, 1
    (identification if quantity == "identification" else route)(form_of(model))
    return len(model.parameters), len(model.parameters)


def read_result(
    output: str, model: Model, quantity: str, *, exact: bool, error_marks: str | None = None
) -> tuple[list[list[Scalar]], float]:
    """What a script printed: its entries, and the seconds spent on them."""
    read = partial(
        read_transcript, output, require_quantity(model, quantity), exact=exact, error_marks=error_marks
    )
    if quantity != "groebner":
        return read(symbol_values(form_of(model)))
    stated = statement(form_of(model))
    rows, seconds = read(groebner.unknown_values(stated))
    return groebner.in_order(stated, rows), seconds


@cache
def _environment(package: str, folder: str) -> jinja2.Environment:
    return jinja2.Environment(
        loader=jinja2.PackageLoader(package, folder),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        # `{#` opens a list of slots in Wolfram Language.
        comment_start_string="{##",
        comment_end_string="##}",
    )


def render(model: Model, backend: Backend, method: str, quantity: str) -> str:
    require_quantity(model, quantity)
    if quantity not in backend.quantities:
        raise UnsupportedError(
            f"the {backend.name} backend has no quantity {quantity}; it has {', '.join(backend.quantities)}"
        )
    form = form_of(model)
    general = as_system(form, quantity)
    if quantity == "groebner":
        if method != "linear":
            raise UnsupportedError("a Gröbner basis needs no integral, and so has no method but the default")
        template, variables = quantity, ideal_variables(form, backend.syntax)
    else:
        require_scope(form, backend, quantity)
        template, variables = (
            method,
            (system_variables if general else model_variables)(form, backend.syntax),
        )
    variables |= {
        "version": __version__,
        "method": method,
        "quantity": quantity,
        "integrand": "spectrum" if quantity == "spectrum" else "system" if general else form.time.name,
        "title": ascii_title(title_of(model)),
        "singular": _SINGULAR + _UNSEEN * (quantity == "identification"),
        "stamps": [f"AFIM SCRIPT {backend.name} {method}", f"AFIM MODEL {fingerprint(form)} {quantity}"],
        "model": model,
    }
    return filled(backend, template, variables)


def filled(backend: Backend, template: str, variables: Mapping[str, Any]) -> str:
    return _environment(backend.templates, backend.name).get_template(f"{template}.j2").render(variables)
