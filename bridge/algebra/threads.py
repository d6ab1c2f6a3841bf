"""Thread-safe limits on BLAS, and a `cached_property` that cannot deadlock with `working_precision`."""

from __future__ import annotations

import functools
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import TYPE_CHECKING, Any

__all__ = ["DropsCacheWhenPickled", "cached_property", "single_blas_thread"]

if TYPE_CHECKING:
    from functools import cached_property
else:

    class cached_property(functools.cached_property):
        """`functools.cached_property` without the lock that it has before Python 3.12.

        That lock is shared by all instances. A thread that holds it and waits for the working precision
        would deadlock with one that holds the working precision and reads the same property.
        """

        def __init__(self, function):
            super().__init__(function)
            self.lock = nullcontext()


class DropsCacheWhenPickled:
    """Leaves cached properties out of a pickle, because FLINT's balls cannot be pickled."""

    __slots__ = ()

    def __getstate__(self) -> dict[str, Any]:
        return {
            name: value
            for name, value in vars(self).items()
            if not isinstance(getattr(type(self), name, None), functools.cached_property)
        }


_BLAS_LOCK = threading.Lock()
_blas_users = 0
_original_thread_counts: dict[str, tuple[Any, int]] = {}  # each library's controller and count, by its path


@functools.lru_cache(maxsize=1)
def _blas_libraries(modules: int) -> list[Any]:
    """Finding them is slow, so it is repeated only when the number of imported `modules` changes."""
    from threadpoolctl import ThreadpoolController

    return list(ThreadpoolController().select(user_api="blas").lib_controllers)


@contextmanager
def single_blas_thread() -> Iterator[None]:
    """Limit every BLAS library that is loaded to one thread, for the duration of a block.

    The limit applies to the whole process. Blocks in different threads may overlap in any order, so the
    original counts are restored only when the last block ends.
    """
    global _blas_users
    libraries = _blas_libraries(len(sys.modules))
    with _BLAS_LOCK:
        for library in libraries:
            _original_thread_counts.setdefault(library.filepath, (library, library.num_threads))
            library.set_num_threads(1)
        _blas_users += 1
    try:
        yield
    finally:
        with _BLAS_LOCK:
            _blas_users -= 1
            if _blas_users == 0:
                for library, count in _original_thread_counts.values():
                    library.set_num_threads(count)
                _original_thread_counts.clear()
