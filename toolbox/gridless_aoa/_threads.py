"""Chooses the number of BLAS threads for the length of a call."""

from __future__ import annotations

import contextlib
import functools
import threading
from collections.abc import Iterator

import scipy.linalg  # noqa: F401  (loads SciPy's own BLAS, so that the controller finds it)
import threadpoolctl

THREADED_VALUES = 2**20
"""Below this size more threads gain little, and can lose a lot; see docs/performance.md."""

_lock = threading.Lock()
_limit = contextlib.ExitStack()
_callers = 0


@functools.cache
def _libraries() -> list[threadpoolctl.LibController]:
    return threadpoolctl.ThreadpoolController().select(user_api="blas").lib_controllers


@contextlib.contextmanager
def blas_threads(values: int) -> Iterator[None]:
    """Use one thread for work on small matrices, and leave the user's setting for large ones."""
    global _callers
    if values >= THREADED_VALUES:
        yield
        return
    # The setting is process-wide: of overlapping callers, the first sets it and the last restores.
    with _lock:
        if _callers == 0:
            for library in _libraries():
                _limit.callback(library.set_num_threads, library.num_threads)
                library.set_num_threads(1)
        _callers += 1
    try:
        yield
    finally:
        with _lock:
            _callers -= 1
            if _callers == 0:
                _limit.close()
