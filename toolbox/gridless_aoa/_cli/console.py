"""The terminal: results go to standard output, and everything else to standard error."""

from __future__ import annotations

import re
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def _printable(text: object) -> str:
    """Text from users' files may hold escape sequences. It never passes through markup either."""
    return _CONTROL.sub(lambda match: f"\\x{ord(match[0]):02x}", str(text))


def show(text: object) -> None:
    """Print a result."""
    print(_printable(text), flush=True)


def tell(text: object) -> None:
    """Print a message that is not a result."""
    print(_printable(text), file=sys.stderr)


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        tell(f"Warning: {warning}")


@contextmanager
def progress_bar(description: str) -> Iterator[Callable[[int, int], None]]:
    """Give a function ``update(done, total)``. The bar shows only on a terminal."""
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import MofNCompleteColumn, Progress

    console = Console(stderr=True)
    with Progress(
        *Progress.get_default_columns(),
        MofNCompleteColumn(),
        console=console,
        disable=not console.is_terminal,
        redirect_stdout=False,
        transient=True,
    ) as bar:
        task = bar.add_task(escape(_printable(description)), total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
