"""The files of one command. One that cannot be written costs no other result."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from gridless_aoa._cli.console import warn
from gridless_aoa._errors import InputError
from gridless_aoa._plots.saving import save

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass
class Delivery:
    """The command writes and prints in this context. At its end, one error tells what failed."""

    written: list[Path] = field(default_factory=list)
    failed: dict[Path, InputError] = field(default_factory=dict)

    def __enter__(self) -> Delivery:
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        """A file that failed matters more than a pipe that closed."""
        errors = [*self.failed.values(), *([error] if isinstance(error, InputError) else [])]
        if not errors or not isinstance(error, InputError | SystemExit | None):
            return
        lists = {"Also not written": list(self.failed)[1:], "Written": self.written}
        told = [f"{what}: {', '.join(map(str, paths))}." for what, paths in lists.items() if paths]
        raise InputError(" ".join([str(errors[0]), *told])) from errors[0]

    @contextmanager
    def writing(self, path: Path) -> Iterator[None]:
        """Note whether the block wrote this file, and go on."""
        try:
            yield
        except InputError as error:
            self.failed[path] = error
        else:
            self.written.append(path)

    def picture(self, figure: Figure, path: Path, inputs: Iterable[Path] = ()) -> None:
        with self.writing(path):
            warn(save(figure, path, inputs=inputs))
