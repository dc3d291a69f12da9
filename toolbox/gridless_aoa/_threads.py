"""Chooses the number of BLAS threads for the length of a call."""

from __future__ import annotations

import contextlib
import functools
import threading
from collections.abc import Iterator

import scipy.linalg  # noqa: F401  (loads SciPy's own BLAS, so that the controller finds it)
import threadpoolctl

THREADED_VALUES = 2**20
"""Matrices smaller than this run faster on one thread; see docs/performance.md."""

_lock = threading.Lock()
_limit = contextlib.ExitStack()
_callers = 0


@functools.cache
def _blas() -> threadpoolctl.ThreadpoolController:
    return threadpoolctl.ThreadpoolController().select(user_api="blas")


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
            _limit.enter_context(_blas().limit(limits=1))
        _callers += 1
    try:
        yield
    finally:
        with _lock:
            _callers -= 1
            if _callers == 0:
                _limit.close()
