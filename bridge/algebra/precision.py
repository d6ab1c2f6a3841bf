"""The working precision of FLINT's ball arithmetic, which is one setting for the whole process."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from flint import ctx

_LOCK = threading.RLock()


@contextmanager
def working_precision(bits: int) -> Iterator[None]:
    """Set the precision for a block, and restore it afterwards. One thread at a time may be in one."""
    with _LOCK, ctx.workprec(bits):
        yield
