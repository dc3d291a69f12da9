"""The end of a live stream by Ctrl-C, SIGTERM or an error, with the finished frames kept."""

from __future__ import annotations

import signal
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from gridless_aoa._errors import Error

Item = TypeVar("Item")

INSISTENT = 3
"""So many signals stop the writing too. Two may be one: ``timeout`` signals a program and then its
group."""


class _Stop:
    """A signal breaks into the wait for the next frame, and is otherwise put off."""

    def __init__(self) -> None:
        self.cause: BaseException | None = None
        self._signals, self._waiting = 0, True

    def signalled(self, number: int, _: object) -> None:
        self.cause, self._signals = SystemExit(128 + number), self._signals + 1
        if self._waiting or self._signals >= INSISTENT:
            self._waiting = False
            raise self.cause

    def until(self, items: Iterable[Item]) -> Iterator[Item]:
        iterator, has_any = iter(items), False
        while True:
            try:
                self._waiting = True
                item = None if self.cause else next(iterator, None)
                self._waiting = False
            except (SystemExit, Error) as cause:
                self.cause, self._waiting = cause, False
                if not has_any:
                    raise  # so that an older file stays
                return
            if item is None:
                return
            has_any = True
            yield item


@contextmanager
def kept_on_stop(items: Iterable[Item]) -> Iterator[Iterator[Item]]:
    """Give the items until the program is told to stop. It then stops after the block."""
    stop = _Stop()
    numbers = [n for n in (signal.SIGINT, signal.SIGTERM) if signal.getsignal(n) != signal.SIG_IGN]
    previous = {number: signal.signal(number, stop.signalled) for number in numbers}
    try:
        yield stop.until(items)
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
    if stop.cause is not None:
        raise stop.cause
