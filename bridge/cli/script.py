"""`afim script`."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

import afim
from afim.cli import options, study
from afim.cli.paths import WRITE_TEXT
from afim.codegen.notebooks import NOTEBOOK_FORMATS
from afim.codegen.quantities import QUANTITIES
from afim.files import write_atomically


@click.command(short_help="Write a script that runs alone in an engine.")
@options.takes_model
@click.option("--backend", required=True, metavar="NAME", help="See `afim backends`.")
@options.method_option
@options.quantity_option(QUANTITIES)
@study.describes_sample
@options.style_option
@click.option(
    "-o",
    "--output",
    "path",
    metavar="FILE",
    type=WRITE_TEXT,
    help="Write it to a file; .ipynb, .nb and .wxm are Jupyter, Wolfram and wxMaxima notebooks.",
)
def command(model: afim.Model, backend: str, method: str, path: str | None, **settings: Any) -> None:
    """Write a stand-alone script for MODEL. No engine is needed to write it.

    The script prints the information matrix, its determinant and the verdict.

    \b
    Examples:
      afim script examples/varma11.toml --backend maxima -o varma11.mac
      afim script --ar 0.5 --backend sympy --style short -o ar1.ipynb
    """
    ending = Path(path or "").suffix.lower().removeprefix(".")
    notebook = ending if ending in NOTEBOOK_FORMATS else None
    text = afim.script(model, backend, method, notebook=notebook, **settings)
    write_atomically(path or "-", text)
