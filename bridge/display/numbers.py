"""Format floating-point numbers for tables."""

from __future__ import annotations

import math


def format_estimate(value: float | None, digits: int = 5) -> str:
    """Format an estimate to `digits` significant digits, or as a dash if it is missing or not finite."""
    return "—" if value is None or not math.isfinite(value) else f"{value:#.{digits}g}".rstrip(".")
