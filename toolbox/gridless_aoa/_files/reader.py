"""The kind of plugin that reads a file format, and what it gives."""

from __future__ import annotations

import io
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from typing import Any

from gridless_aoa._errors import InputError
from gridless_aoa._registry.base import Plugin
from gridless_aoa._responses.pattern import Pattern


@dataclass(frozen=True, eq=False)
class Variable:
    """A numeric array in a file.

    Attributes
    ----------
    name
        What users select it by, with dots between nested names. A file's only recording has "".
    values
        A NumPy array, a `FileArray`, or anything else with a ``shape`` and a ``dtype`` that gives
        an array when it is indexed by one slice for each axis.
    channel_axis
        The axis that runs over the sensors, if the format says so.
    sample_rate, frequency
        In hertz, if the file states them. The frequency is the centre of complex samples.
    first_channel
        Variables of one name are channels of one recording. This puts them in order.
    column_major
        True if ``values`` has its axes in the reverse of the user's order, as MATLAB stores them.
    notices
        Sentences on the choices made in reading it.
    fault
        Why it cannot be read, and the remedy. This matters only if the variable is chosen.
    """

    name: str
    values: Any
    _: KW_ONLY
    channel_axis: int | None = None
    sample_rate: float | None = None
    frequency: float | None = None
    first_channel: int | None = None
    column_major: bool = False
    notices: tuple[str, ...] = ()
    fault: str | None = None


@dataclass(frozen=True)
class Text:
    """A table as CSV or other text, whose header and columns the toolbox finds.

    With no ``content``, the text is the file itself.
    """

    name: str = ""
    content: str | None = None


class Reader(Plugin, ABC):
    """Finds the arrays and tables in the files of one format."""

    suffixes: tuple[str, ...] = ()
    """How the names of such files end, in lower case and with the usual ending first."""

    general: bool = False
    """True for a format that others build on, such as HDF5. Their readers then come first."""

    @property
    def description(self) -> str:
        """What messages call such a file."""
        return f"a {self.name} file"

    def recognises(self, path: Path) -> bool:
        """Tell whether the file is of this format. Every file is asked about, so read little."""
        return path.name.lower().endswith(self.suffixes)

    @abstractmethod
    def open(self, path: Path, stack: ExitStack, channels: int | None) -> Sequence[Variable | Text]:
        """Return what the file holds. It must stay readable until ``stack`` closes.

        ``channels`` is how many the file should have, if known, for formats that do not say.
        """

    def stream(self, source: io.BufferedIOBase, channels: int | None) -> Iterator[Variable]:
        """Yield the samples of a pipe as they arrive, in a format that allows it.

        ``source.read1()`` gives the bytes that are there, and none at the end. Each variable has
        ``(samples, channels)`` values. The first has at least one sample, and the sample rate.
        """
        raise InputError(
            f"Standard input is {self.description}, which cannot be read from a pipe. Save it and "
            "name the file, or pipe in WAV or raw samples."
        )

    def files(self, path: Path) -> list[Path]:
        """Return the other files that belong to this one, so that no output replaces them."""
        return []

    def pattern(self, path: Path) -> Pattern | None:
        """Return the sensors' measured responses, in a format that describes a whole array."""
        return None
