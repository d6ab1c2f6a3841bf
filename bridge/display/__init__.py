"""The blocks that make up a report, and their rendering as terminal text and as HTML."""

from afim.display.blocks import Block, Code, Equation, Heading, Table, Text
from afim.display.result import Result

__all__ = ["Block", "Code", "Equation", "Heading", "Result", "Table", "Text"]
