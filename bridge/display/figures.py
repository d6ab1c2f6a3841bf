"""Create and save Matplotlib figures, without using pyplot's global state."""

from __future__ import annotations

import io
from pathlib import Path
from typing import TYPE_CHECKING

from afim.errors import InputError, import_optional
from afim.files import StrPath, check_writable, write_atomically

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FORMATS = ("png", "svg", "pdf")


def new_figure(width: float = 7.0, height: float = 4.2) -> Figure:
    """An empty figure, with its size in inches."""
    figure: Figure = import_optional("matplotlib.figure", "plot").Figure(
        (width, height), layout="constrained"
    )
    return figure


def escape_mathtext(text: str) -> str:
    """Escape a user's text for a label, where Matplotlib would otherwise read `$…$` as mathematics."""
    return text.replace("$", r"\$")


def check_figure_path(path: StrPath) -> str:
    """Check that a figure can be saved at this path, and return the format that its suffix names.

    Call it before a long computation, so that a bad path is refused first.
    """
    file_format = Path(path).suffix.lower().lstrip(".")
    if file_format not in _FORMATS:
        raise InputError(f"{path}: a chart's name must end in {', '.join('.' + f for f in _FORMATS)}")
    check_writable(path)
    import_optional("matplotlib", "plot")
    return file_format


def save_figure(figure: Figure, path: StrPath) -> None:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=check_figure_path(path), dpi=150)
    write_atomically(path, buffer.getvalue())
