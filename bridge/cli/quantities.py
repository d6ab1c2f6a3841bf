"""The `--quantity` option, whose choices and help come from the quantities' records."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import click

from afim.codegen.quantities.base import Quantity


def quantity_option(quantities: Mapping[str, Quantity]) -> Callable[[Any], Any]:
    """The first of the quantities is the default."""
    first, *others = quantities.values()
    descriptions = [f"{first.description} (default)", *(quantity.description for quantity in others)]
    return click.option(
        "--quantity",
        type=click.Choice(list(quantities)),
        default=first.name,
        help=f"Compute {', '.join(descriptions[:-1])}, or {descriptions[-1]}.",
    )
