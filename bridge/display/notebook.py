"""Results that a notebook shows as typeset mathematics."""

from __future__ import annotations

from abc import abstractmethod
from importlib import import_module

from afim.display.result import Result


class Typeset(Result):
    __slots__ = ()

    @abstractmethod
    def _latex_lines(self) -> list[str] | None:
        """Lines for math mode, or None if the result is too large to typeset."""

    def _repr_latex_(self) -> str | None:
        lines = self._latex_lines()
        if lines is None:
            return None
        # The braces keep a line that starts with a bracket from being read as an argument of the line break.
        return (
            "$\\displaystyle \\begin{array}{l} "
            + r" \\ ".join(f"{{{line}}}" for line in lines)
            + r" \end{array}$"
        )

    def _ipython_display_(self) -> None:
        """Offer LaTeX or HTML but not both, because Jupyter would always choose the HTML."""
        latex = self._repr_latex_()
        rich = {"text/latex": latex} if latex else {"text/html": self._repr_html_()}
        import_module("IPython.display").display({"text/plain": repr(self)} | rich, raw=True)
