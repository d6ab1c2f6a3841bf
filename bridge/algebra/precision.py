"""The working precision of FLINT's ball (midpoint–radius interval) arithmetic, which is one setting for the
whole process.

Outside a `working_precision` block, that setting belongs to the host program or to another thread. So every
operation that rounds a ball must be inside one; that includes `abs`, negation and conversion from a fraction.
A generator must not yield inside a block, because it would keep the lock.
"""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from flint import ctx

_LOCK = threading.RLock()


@contextmanager
def working_precision(bits: int) -> Iterator[None]:
    """Set the precision for a block, and restore it afterwards. Other threads wait until the block ends."""
    with _LOCK, ctx.workprec(bits):
        yield
