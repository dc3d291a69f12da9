"""Warnings about input that can be used, but is probably not what the user meant."""

from __future__ import annotations

import math

import numpy as np

from gridless_aoa._arrays.array import LOWEST_RADIO, SPEED_OF_LIGHT, Array
from gridless_aoa._estimation.observation import Observation
from gridless_aoa._fitting.detection import counted
from gridless_aoa._fitting.projection import Projection

SAME_CARRIER = 1e-2
"""A carrier within this share of the file's is the same one, rounded."""

DEAD, DEAD_IN_FEW, FEW_SNAPSHOTS = 1e-3, 1e-9, 8
"""A channel is dead below this share of the median power. In few snapshots, sources can cancel
at a sensor by chance, so it takes much less."""


def carrier_notices(array: Array, recorded: object) -> tuple[str, ...]:
    """Warn if the array's wavelength is not that of the centre frequency which a file states."""
    if not isinstance(recorded, float) or array.wavelength in (None, 1):  # 1 stands for any
        return ()
    if array.speed is None and recorded < LOWEST_RADIO:
        return ()
    wavelength = (array.speed or SPEED_OF_LIGHT) / recorded
    if math.isclose(array.wavelength or 0, wavelength, rel_tol=SAME_CARRIER):
        return ()
    return (
        f"Used a wavelength of {array.wavelength:.6g} m, not the file's centre frequency of "
        f"{recorded:.10g} Hz.",
    )


def dead_channel_notices(observation: Observation, fit: Projection | None) -> list[list[str]]:
    """Name the silent channels of each frame."""
    manifold, columns = observation.manifold, observation.columns
    energies = manifold.pool(np.vecdot(columns, columns).real, 1).reshape(-1, manifold.outputs)
    if manifold.network.gains is not None and manifold.network.coupling is None:
        energies = energies / np.abs(manifold.network.gains) ** 2
    looks = counted(observation.snapshots) * manifold.bins
    share = DEAD if looks >= FEW_SNAPSHOTS else DEAD_IN_FEW
    middle = np.sort(energies, axis=1)[:, energies.shape[1] // 2, None]
    dead = energies <= share * middle
    notices: list[list[str]] = [[] for _ in dead]
    for frame in np.flatnonzero(dead.any(axis=1)):
        channels = ", ".join(map(str, np.flatnonzero(dead[frame])))
        notices[frame].append(
            f"Dead channel, with next to no signal: {channels} (counting from 0). This biases the "
            "fit. Remove the channel and its position."
        )
    return notices
