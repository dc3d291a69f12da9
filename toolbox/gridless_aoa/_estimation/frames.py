"""One estimate for each block of a long recording."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gridless_aoa._arrays.array import Array, checked_array
from gridless_aoa._arrays.manifolds import manifold_of
from gridless_aoa._checks import numeric_array, whole
from gridless_aoa._errors import InputError
from gridless_aoa._estimation.band import Band, checked_band, some_manifold
from gridless_aoa._estimation.batch import BATCH_FRAMES, BATCH_VALUES, run_frames
from gridless_aoa._estimation.choice import RECENT_FRAMES
from gridless_aoa._estimation.data import check_rows
from gridless_aoa._estimation.estimate import run_wideband
from gridless_aoa._estimation.narrowband import run_narrowband
from gridless_aoa._estimation.notices import carrier_notices, input_notices
from gridless_aoa._estimation.options import Options, options_from
from gridless_aoa._estimation.report import report_nothing
from gridless_aoa._estimation.results import Estimate
from gridless_aoa._estimation.switching import NoRotation
from gridless_aoa._files.read_options import READ_OPTIONS, checked_read_options
from gridless_aoa._files.recordings import FilePaths, is_paths, open_recording
from gridless_aoa._notice import Notice
from gridless_aoa._registry.registry import name_of


@dataclass(frozen=True)
class Frame:
    """The estimate from ``snapshots`` samples, of which the first is number ``start``."""

    index: int
    start: int
    snapshots: int
    estimate: Estimate


def estimate_frames(
    data: ArrayLike | FilePaths,
    array: Array,
    *,
    frame: int,
    band: tuple[float, float] | None = None,
    sample_rate: float | None = None,
    variable: str | None = None,
    channels: Sequence[int] | None = None,
    conjugate: bool = False,
    **options: Any,
) -> Iterator[Frame]:
    """Yield one `Frame` for each ``frame`` samples. The last may be shorter.

    A frame that cannot be used, for its NaN values, because it is a short last one, or because
    switched antennas show no tone in it, has no sources and says why.

    Parameters
    ----------
    data
        ``(sensors, samples)``, or a file or a list of files, which are streamed. Notices on how
        they were read lead the first frame's warnings.
    band, sample_rate
        Estimate each frame as `estimate_wideband` does. A short frame is also taken to be in a
        room if recent ones were.
    options
        Those of `estimate`, and for files those of `load_data`.
    """
    array, frame = checked_array(array), whole(frame, "frame", least=1)
    reading = {name: options.pop(name) for name in READ_OPTIONS if name in options}
    reading |= {"variable": variable, "channels": channels, "conjugate": conjugate}
    checked = options_from(options)
    check_has_time(data)
    source: object = data
    if is_paths(data):
        reading["sensors"] = array.outputs
        how = checked_read_options(**reading)

        def blocks(size: int) -> Iterator[NDArray[Any]]:
            with open_recording(data, how) as recording:
                yield from recording.blocks(size)

        with open_recording(data, how) as recording:
            source, notices = recording, recording.notices
    else:
        if said := [
            name for name, value in reading.items() if value is not None and value is not False
        ]:
            raise InputError(f"The option {said[0]} is for files. Apply it to the data first.")
        samples = numeric_array(data, "data")
        check_rows(samples.shape, array.outputs)
        samples = samples.reshape(array.outputs, -1)
        notices = ()

        def blocks(size: int) -> Iterator[NDArray[Any]]:
            return (samples[:, start : start + size] for start in range(0, samples.shape[1], size))

    check_has_time(source)
    rate = getattr(source, "sample_rate", None) if sample_rate is None else sample_rate
    if band is None:
        notices += carrier_notices(array, getattr(source, "frequency", None))
    estimator = FrameEstimator(
        array, frame, checked, None if band is None else checked_band(rate, band, checked, source)
    )
    return estimator.frames(blocks, notices)


def check_has_time(source: object) -> None:
    """Refuse cross-spectra, in memory or in a file."""
    if getattr(source, "frequencies", None) is not None:
        raise InputError(
            "Cross-spectra have no time axis to cut into frames. Call estimate() or "
            "estimate_wideband(), or leave out --frame."
        )


class FrameEstimator:
    def __init__(self, array: Array, size: int, options: Options, band: Band | None) -> None:
        self.array, self.size, self.options, self.band = array, size, options, band
        if band is None:
            self.manifold = manifold_of(array, options.where)
        else:  # only to shape an empty result
            self.manifold = some_manifold(array, band, options.where)
            self.options = replace(options, rooms=deque(maxlen=RECENT_FRAMES))

    def frames(
        self, blocks: Callable[[int], Iterable[NDArray[Any]]], notices: tuple[str, ...]
    ) -> Iterator[Frame]:
        """``blocks(size)`` gives up to so many samples at once: whole frames, until the end."""
        run_length = np.clip(BATCH_VALUES // (self.array.outputs * self.size), 1, BATCH_FRAMES)
        index = 0
        for block in blocks(self.size * int(run_length)):
            ready = self._batched(block)
            for number, start in enumerate(range(0, block.shape[1], self.size)):
                part = block[:, start : start + self.size]
                found = ready.get(number)
                if found is None:
                    found = self._single(part, may_fail=index > 0 and part.shape[1] < self.size)
                if index == 0 and notices:
                    found = replace(found, warnings=input_notices(notices) + found.warnings)
                yield Frame(index, index * self.size, part.shape[1], found)
                index += 1

    def _batched(self, block: NDArray[Any]) -> dict[int, Estimate]:
        """Return, by number, the estimates of the frames that the method can fit together.

        A lone frame goes the same way, so that no result depends on how a pipe cut the samples.
        """
        count = block.shape[1] // self.size
        if count == 0 or self.band:
            return {}
        frames = block[:, : count * self.size].reshape(len(block), count, self.size).swapaxes(0, 1)
        return run_frames(frames, self.manifold, self.options, Estimate)

    def _single(self, samples: NDArray[Any], *, may_fail: bool) -> Estimate:
        try:
            if self.band is None:
                return run_narrowband(samples, self.manifold, self.options, Estimate)
            return run_wideband(samples, self.array, self.band, self.options)
        except InputError as error:
            may_fail |= isinstance(error, NoRotation) and self.size > 1
            if not may_fail and np.isfinite(samples).all():
                raise
            return report_nothing(
                Estimate,
                self.manifold,
                [Notice("no-data", f"This frame could not be used. {error}")],
                layout=samples.shape[1:] if self.band is None else (),
                method=name_of(self.options.method),
                noise_variance=np.nan,
                residual=np.nan,
            )
