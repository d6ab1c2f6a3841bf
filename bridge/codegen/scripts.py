"""`afim.script`: a model rendered through a backend's templates.

An exported script is the same text that afim runs. A template receives the coefficients as the user
wrote them, and does all the mathematics itself, so that comparing engines tests something.
"""

from __future__ import annotations

import traceback
import warnings
from collections.abc import Mapping
from functools import cache, partial
from typing import Any, Unpack

import jinja2

from afim import __version__
from afim.codegen.backend import Backend
from afim.codegen.notebooks import Notebook, notebook_format
from afim.codegen.quantities import get_quantity
from afim.codegen.registry import get_backend, require_method
from afim.codegen.root_tests import root_tests
from afim.codegen.short_scripts import ShortScript, build_short_script
from afim.codegen.variables import ascii_title
from afim.errors import (
    AfimError,
    AfimWarning,
    EngineError,
    InputError,
    UnsupportedError,
    unknown_name_message,
)
from afim.model.model import Fitted, Model, form_of, require_model, title_of
from afim.model.studies import StudyOptions

STYLES = ("full", "short")


def script(
    model: Model | Fitted,
    backend: str,
    method: str = "linear",
    *,
    quantity: str = "information",
    style: str = "full",
    notebook: str | None = None,
    n: int | None = None,
    rows: int | None = None,
    **study: Unpack[StudyOptions],
) -> str:
    """A stand-alone script for the backend's engine. The engine is not needed to write it.

    It prints the information matrix, its determinant and the verdict. `quantity="identification"` puts
    a rational matrix with the same null space in its place, which every discrete-time model has. With
    `quantity="spectrum"` it prints the variance and the two roughness integrals times π, and with
    `quantity="groebner"` the reduced Gröbner basis of the equations for global identification.

    `quantity="sample"` is the information of a whole study. `n`, `rows` and `study` add to its design, as in
    `check`.

    `style="short"` gives one function and one call of it, in at most 45 lines, for an ARMA, VARMA, VARMAX or
    seasonal model. `notebook` is `"ipynb"`, `"nb"` or `"wxm"`, for the text of a Jupyter, Wolfram or wxMaxima
    notebook that holds the script.
    """
    declaration = get_backend(backend)
    method = require_method(declaration, method)
    model = get_quantity(quantity).with_design(require_model(model), {"n": n, "rows": rows, **study})
    short = is_short(style)
    writer = None if notebook is None else notebook_format(notebook, declaration)
    if short:
        text, _ = render_short(model, declaration, method, quantity)
    else:
        text = render(model, declaration, method, quantity)
    warn_if_known_wrong(declaration, method)
    if writer is None:
        return text
    introduction = (
        f"Run the cells in order to compute {get_quantity(quantity).description} by the {method} method."
    )
    # The model stays in the cell that prints the verdict, so that an error in it cannot leave an old value.
    cells = [cell.strip() for cell in (text.rsplit("\n\n", 1) if short else [text])]
    content = Notebook(ascii_title(title_of(model)), introduction, cells, declaration.suffix)
    return writer.write(content)


def is_short(style: str) -> bool:
    """Whether the style is `short`. Raises `InputError` unless it is one of `STYLES`."""
    if style not in STYLES:
        raise InputError(unknown_name_message("style", style, STYLES))
    return style == "short"


def render_short(model: Model, backend: Backend, method: str, quantity_name: str) -> ShortScript:
    """The script of the style `short`. Raises `UnsupportedError` if there is none."""
    require_quantity(model, quantity_name)
    return build_short_script(
        model, backend, method, quantity_name, partial(render_template, backend, "short")
    )


def warn_if_known_wrong(backend: Backend, method: str) -> None:
    if caution := backend.methods[method].caution:
        message = f"the {method} method is known to be wrong on the {backend.name} backend: {caution}"
        warnings.warn(message, AfimWarning, stacklevel=3)


def require_quantity(model: Model, quantity_name: str) -> None:
    """Refuse an unknown quantity, or one that the model does not have."""
    get_quantity(quantity_name).shape(form_of(model))


def render(model: Model, backend: Backend, method: str, quantity_name: str) -> str:
    """The script that computes a quantity of the model by one of the backend's methods."""
    require_quantity(model, quantity_name)
    quantity, form = get_quantity(quantity_name), form_of(model)
    if quantity.name not in backend.quantities:
        raise UnsupportedError(
            f"the {backend.name} backend has no quantity {quantity.name}; "
            f"it has {', '.join(backend.quantities)}"
        )
    if not backend.symbols and form.symbols:
        raise UnsupportedError(
            f"the {backend.name} backend has no symbols: give values to {', '.join(form.symbols)}"
        )
    template, model_variables = quantity.plan_script(form, backend, method)
    if not backend.symbols and (model_variables.get("system") or {}).get("angles"):
        raise UnsupportedError(f"the {backend.name} backend has only fractions, and so no cos or sin")
    variables = {
        "version": __version__,
        "method": method,
        "quantity": quantity.name,
        "result": quantity.template_fields(form),
        "title": ascii_title(title_of(model)),
        "singular": quantity.singular_verdict or "not identifiable",
        "stamps": [
            f"AFIM SCRIPT {backend.name} {method}",
            f"AFIM MODEL {quantity.fingerprint(form)} {quantity.name}",
        ],
        "model": model,
        "root_tests": root_tests(model, quantity.name, system=bool(model_variables.get("system"))),
    }
    return render_template(backend, template, model_variables | variables)


def render_template(backend: Backend, template: str, variables: Mapping[str, Any]) -> str:
    """Any fault of a template is an `EngineError` with its file and line, so it fails only its own run."""
    try:
        return _environment(backend.templates, backend.name).get_template(f"{template}.j2").render(variables)
    except AfimError:
        raise
    except Exception as error:  # a template's expressions can raise anything
        raise EngineError(_template_fault(backend, error)) from error


def _template_fault(backend: Backend, error: Exception) -> str:
    if isinstance(error, jinja2.TemplateNotFound):
        cause = f"there is no {backend.name}/{error.name} in the package {backend.templates}"
    elif isinstance(error, jinja2.TemplateError):
        cause = str(error.message)
    else:
        cause = f"{type(error).__name__}: {error}"
    # Jinja rewrites tracebacks, so that they hold the templates' own files and lines.
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename.endswith(".j2")]
    if frames:
        return f"error in the template {frames[-1].filename}, line {frames[-1].lineno}: {cause}"
    return f"a template of the {backend.name} backend cannot be loaded: {cause}"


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
