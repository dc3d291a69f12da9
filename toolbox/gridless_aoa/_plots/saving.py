"""Writing pictures."""

from __future__ import annotations

import io
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from gridless_aoa._errors import InputError
from gridless_aoa._files.output import check_output, written_whole
from gridless_aoa._files.paths import FilePath

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SUFFIXES = (".png", ".pdf", ".svg", ".jpg", ".jpeg")
DOTS_PER_INCH = 120


def check_picture(path: FilePath, inputs: Iterable[FilePath] = ()) -> None:
    """Raise InputError unless a picture can be written to `path`. Call it before long work."""
    if Path(path).suffix.lower() not in SUFFIXES:
        raise InputError(
            f"{path} does not name a kind of picture. End it in one of {', '.join(SUFFIXES)}."
        )
    check_output(path, inputs)


def save(figure: Figure, path: FilePath, *, inputs: Iterable[FilePath] = ()) -> tuple[str, ...]:
    """Write a picture whole, and never over one of `inputs`. Return any warning on its labels."""
    from gridless_aoa._plots.fonts import mend_labels

    check_picture(path, inputs)
    notices = mend_labels(figure)
    # In memory first: on a full disk, matplotlib's writers fail again as they tidy up.
    content = io.BytesIO()
    figure.savefig(content, format=Path(path).suffix[1:].lower(), dpi=DOTS_PER_INCH)
    with written_whole(path) as temporary:
        temporary.write_bytes(content.getvalue())
    return notices
