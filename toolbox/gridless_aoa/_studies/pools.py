"""Where trials run: processes on this machine, or a Dask cluster."""

from __future__ import annotations

import asyncio
import logging
import os
import signal
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Sequence
from concurrent.futures import Future
from typing import Any

import loky

from gridless_aoa._errors import InputError, PluginError
from gridless_aoa._studies.trial import Batch, run_packed

ONE_THREAD = dict.fromkeys(
    (
        "OMP_NUM_THREADS",
        "OPENBLAS_NUM_THREADS",
        "MKL_NUM_THREADS",
        "BLIS_NUM_THREADS",
        "VECLIB_MAXIMUM_THREADS",
    ),
    "1",
)

CONNECT_SECONDS = 10

IDLE_SECONDS = 60
"""An idle worker ends after this long. On Windows, that is how it learns that its parent died."""


class Pool(ABC):
    death: type[Exception]
    """What a batch raises if a worker died, perhaps on another batch."""

    @property
    @abstractmethod
    def workers(self) -> int: ...

    @abstractmethod
    def submit(self, packed: bytes, numbers: Sequence[int]) -> Future[Batch]: ...

    @abstractmethod
    def recover(self) -> None:
        """Be ready for work again after a `death`."""

    @abstractmethod
    def close(self) -> None:
        """Stop at once."""


class Processes(Pool):
    """Fresh interpreters that do not import the caller's script, which so needs no guard."""

    death = loky.BrokenProcessPool

    def __init__(self, workers: int) -> None:
        self._workers = workers
        self._start()

    def _start(self) -> None:
        self._others = set(threading.enumerate())
        self._executor = loky.ProcessPoolExecutor(
            self._workers,
            timeout=IDLE_SECONDS,
            initializer=_follow_parent,
            initargs=(os.getpid(),),
            env=ONE_THREAD,
        )

    @property
    def workers(self) -> int:
        return self._workers

    def submit(self, packed: bytes, numbers: Sequence[int]) -> Future[Batch]:
        try:
            return self._executor.submit(run_packed, packed, numbers)
        except self.death as error:
            refused: Future[Batch] = Future()
            refused.set_exception(error)
            return refused

    def recover(self) -> None:
        self.close()
        self._start()

    def close(self) -> None:
        self._executor.shutdown(kill_workers=True)
        # loky leaves this thread to free its semaphores. If Python exits first, it reports a leak.
        for thread in set(threading.enumerate()) - self._others:
            if thread.name == "QueueFeederThread":
                thread.join(timeout=1)


def _follow_parent(parent: int) -> None:
    """Leave Ctrl-C to the parent, and end if it is killed."""

    def watch() -> None:
        while os.getppid() == parent or os.name == "nt":
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


class Cluster(Pool):
    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError as error:
            raise PluginError(
                'A scheduler needs Dask. Install it with: pip install "gridless-aoa[dask]"'
            ) from error
        self.death = distributed.KilledWorker
        try:
            self._client: Any = distributed.Client(
                address, timeout=CONNECT_SECONDS, set_as_default=False
            )
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise InputError(
                f"There is no Dask scheduler at {address}: {str(error).rstrip('.')}. Give the "
                "address that `dask scheduler` prints, such as tcp://127.0.0.1:8786."
            ) from error
        self._executor = self._client.get_executor(pure=False)
        if not self._client.nthreads():
            logging.getLogger("gridless_aoa").warning(
                "The scheduler has no workers yet. Waiting for one: dask worker %s", address
            )

    @property
    def workers(self) -> int:
        """Asked anew each time, because workers come and go. With none, work waits for one."""
        return max(sum(self._client.nthreads().values()), 1)

    def submit(self, packed: bytes, numbers: Sequence[int]) -> Future[Batch]:
        return self._executor.submit(run_packed, packed, numbers)

    def recover(self) -> None:
        """Dask restarts its own workers."""

    def close(self) -> None:
        log = logging.getLogger("distributed.client")
        log.addFilter(_is_news)
        try:
            self._executor.shutdown(wait=False)
            self._client.close()
        finally:
            log.removeFilter(_is_news)


def _is_news(record: logging.LogRecord) -> bool:
    """A client that is closed while it seeks a lost scheduler logs that with a traceback."""
    return not (record.exc_info and record.exc_info[0] is asyncio.CancelledError)
