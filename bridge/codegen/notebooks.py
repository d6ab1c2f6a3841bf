"""A script as a Jupyter, Wolfram or wxMaxima notebook: a title, a paragraph, and cells of code."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from afim import __version__
from afim.codegen.backend import Backend
from afim.errors import InputError, unknown_name_message


class Notebook(NamedTuple):
    """The content of a notebook. `cells` hold code in the language whose files end in `suffix`."""

    title: str
    introduction: str
    cells: Sequence[str]
    suffix: str


_JUPYTER_KERNELS = {
    ".py": {"name": "python3", "display_name": "Python 3", "language": "python"},
    ".m": {"name": "octave", "display_name": "Octave", "language": "octave"},
    ".R": {"name": "ir", "display_name": "R", "language": "R"},
}


def _jupyter(notebook: Notebook) -> str:
    from nbformat import v4, writes

    cells = [v4.new_markdown_cell(f"# {notebook.title}\n\n{notebook.introduction}")]
    cells += map(v4.new_code_cell, notebook.cells)
    for number, cell in enumerate(cells, 1):
        cell.id = f"cell-{number}"  # random by default, so that the same model would give another file
    kernel = _JUPYTER_KERNELS[notebook.suffix]
    metadata = {"kernelspec": kernel, "language_info": {"name": kernel["language"]}}
    return str(writes(v4.new_notebook(cells=cells, metadata=metadata))) + "\n"


def _wolfram(notebook: Notebook) -> str:
    def cell(text: str, style: str) -> str:
        # A named character, such as \[Theta], is left for the front end to show as θ.
        escaped = re.sub(r'\\(?!\[[A-Za-z]+\])|"', r"\\\g<0>", text).replace("\n", "\\n")
        return f'Cell["{escaped}", "{style}"]'

    cells = [cell(notebook.title, "Section"), cell(notebook.introduction, "Text")]
    cells += (cell(code, "Input") for code in notebook.cells)
    return (
        "(* Content-type: application/vnd.wolfram.mathematica *)\n\nNotebook[{\n"
        + ",\n".join(cells)
        + "\n}]\n"
    )


def _wxmaxima(notebook: Notebook) -> str:
    blocks = [
        "/* [wxMaxima batch file version 1] [ DO NOT EDIT BY HAND! ]*/\n"
        f"/* [ Created with afim version {__version__} ] */",
        f"/* [wxMaxima: title   start ]\n{notebook.title}\n   [wxMaxima: title   end   ] */",
        f"/* [wxMaxima: comment start ]\n{notebook.introduction}\n   [wxMaxima: comment end   ] */",
        *(
            f"/* [wxMaxima: input   start ] */\n{code}\n/* [wxMaxima: input   end   ] */"
            for code in notebook.cells
        ),
        '"Created with afim"$',  # Maxima cannot load a file that ends in a comment
    ]
    return "\n\n".join(blocks) + "\n"


class NotebookFormat(NamedTuple):
    """`suffixes` are those of the scripts that a notebook of this format can hold."""

    name: str
    suffixes: tuple[str, ...]
    write: Callable[[Notebook], str]


NOTEBOOK_FORMATS = {
    "ipynb": NotebookFormat("Jupyter", tuple(_JUPYTER_KERNELS), _jupyter),
    "nb": NotebookFormat("Wolfram", (".wl",), _wolfram),
    "wxm": NotebookFormat("wxMaxima", (".mac",), _wxmaxima),
}
"""By the ending of a notebook's file name."""


def notebook_format(ending: str, backend: Backend) -> NotebookFormat:
    """Raises `InputError` unless there is such a format, and it can hold the backend's scripts."""
    if ending not in NOTEBOOK_FORMATS:
        raise InputError(unknown_name_message("notebook format", ending, NOTEBOOK_FORMATS))
    if backend.suffix not in NOTEBOOK_FORMATS[ending].suffixes:
        suitable = [f".{key}" for key, other in NOTEBOOK_FORMATS.items() if backend.suffix in other.suffixes]
        raise InputError(
            f"a {NOTEBOOK_FORMATS[ending].name} notebook (.{ending}) cannot hold a script for the "
            f"{backend.name} backend; write {' or '.join([*suitable, backend.suffix])}"
        )
    return NOTEBOOK_FORMATS[ending]
