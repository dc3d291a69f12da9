"""How many sources an array can resolve from one noiseless snapshot."""

from __future__ import annotations

import itertools
import math
import textwrap
from dataclasses import dataclass, replace

import numpy as np

from gridless_aoa._arrays.array import Array, checked_array
from gridless_aoa._arrays.manifolds import manifold_of
from gridless_aoa._checks import number, read_only
from gridless_aoa._lattices.lattice import Lattice
from gridless_aoa._lattices.subarray import (
    Subarray,
    largest_subarray,
    proven_sources,
    source_bounds,
)
from gridless_aoa._types import IntArray, RealArray, Shape

THEOREM_2_CONSTANT = 12
"""The paper shows only that its constant C is no larger than this."""

NOTABLE_ERROR = 1e-3
"""In wavelengths: a third of a degree of phase. Sensors nearer the lattice count as on it."""

NOTE_WIDTH = 88

ALIASED = (
    "The array aliases: some distinct directions give the same data, so Theorem 2 guarantees "
    "nothing, and any other count holds only up to those grating lobes. Use a smaller spacing or "
    "a lower frequency."
)
DIRECTIVE = (
    "The sensors differ in their response. All of this holds for isotropic sensors at their "
    "positions, so it is only a guide."
)
ONE_POINT = (
    "The sensors lie at one point, so nothing here applies: only their responses tell directions "
    "apart. Sources can still be estimated, and crb gives their errors."
)
NO_LATTICE = (
    "The sensors lie on no lattice, so Corollary 1, Conjecture 1 and Theorem 2 do not apply. "
    "Sources can still be estimated."
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Resolvability:
    """What an array can resolve. A field that does not apply is None, and `notices` says why."""

    embedded_shape: Shape | None = None
    """The sides of the largest uniform subarray, ascending and padded with ones to three axes."""
    proven: int | None = None
    """The most sources that Corollary 1 proves unique."""
    conjectured: int | None = None
    """The most sources that Conjecture 1 expects to be unique. Never below `proven`."""
    aliased: bool
    """Whether distinct directions give the same data, apart from a mirror image or a cone."""
    guaranteed: int | None = None
    """The most sources that Theorem 2 makes unique with probability ``1 - epsilon``."""
    epsilon: float
    virtual_shape: Shape | None = None
    """The smallest full grid that holds the sensors. The fields below follow its axes."""
    basis: RealArray | None = None
    """``(d, 3)``: one step along each axis of the lattice, in metres."""
    subarray_shape: Shape | None = None
    strides: tuple[int, ...] | None = None
    """The lattice steps between neighbours in the subarray."""
    offsets: tuple[int, ...] | None = None
    """The lattice index of the subarray's first corner."""
    subarray_sensors: IntArray | None = None
    """The rows of the positions that form the subarray."""
    notices: tuple[str, ...] = ()

    def __repr__(self) -> str:
        rows = self._lattice_rows()
        counts = {
            "proven sources (Corollary 1)": self.proven,
            "conjectured sources (Conjecture 1)": self.conjectured,
            f"guaranteed sources (Theorem 2, epsilon {self.epsilon:g})": self.guaranteed,
        }
        for label, count in counts.items():
            rows[label] = "does not apply" if count is None else str(count)
        rows["aliased"] = "yes" if self.aliased else "no"
        width = max(map(len, rows))
        table = "\n".join(f"{label:<{width}}  {value}" for label, value in rows.items())
        return "\n\n".join([table, *(textwrap.fill(note, NOTE_WIDTH) for note in self.notices)])

    def _lattice_rows(self) -> dict[str, str]:
        if self.basis is None:
            return {"lattice": "none"}
        rows = {"virtual array": _sides(self.virtual_shape)}
        for axis, step in enumerate(self.basis, start=1):
            decimals = max(0, 4 - math.floor(math.log10(math.hypot(*step))))
            parts = ", ".join(f"{part + 0.0:g}" for part in step.round(decimals))
            rows[f"step along axis {axis}"] = f"({parts}) m"
        rows["embedded uniform subarray"] = _sides(self.subarray_shape)
        rows["its strides"] = ", ".join(map(str, self.strides or ()))
        rows["its offsets"] = ", ".join(map(str, self.offsets or ()))
        return rows


def resolvability(array: Array, *, epsilon: float = 0.05) -> Resolvability:
    """Say how many sources one noiseless snapshot determines, and whether the array aliases.

    The counts hold for sources in general position. ``epsilon`` is the probability of failure
    that Theorem 2 may have.
    """
    array = checked_array(array)
    epsilon = number(epsilon, "epsilon", low=0, high=1)
    notices = [] if manifold_of(array).plane_wave else [DIRECTIVE]
    if notices and not np.ptp(array.positions, axis=0).any():
        return Resolvability(aliased=False, epsilon=epsilon, notices=(ONE_POINT,))
    manifold = manifold_of(
        Array(array.positions, wavelength=array.wavelength) if notices else array
    )
    lattice, aliased = manifold.lattice, manifold.response.aliased
    notices += [ALIASED] * aliased
    if lattice is None:
        return Resolvability(aliased=aliased, epsilon=epsilon, notices=(NO_LATTICE, *notices))

    distinct = replace(lattice, indices=np.unique(lattice.indices, axis=0))
    subarray = largest_subarray(distinct.indices)
    proven = conjectured = guaranteed = None
    if array.outputs < len(array.positions):
        notices.append(
            f"The {len(array.positions)} sensors are combined into {array.outputs} outputs. "
            "Corollary 1, Conjecture 1 and Theorem 2 need one output a sensor, so do not apply."
        )
    else:
        proven, conjectured = source_bounds(distinct.indices)
        notices += _subarray_notices(subarray, proven)
        if not aliased:
            guaranteed, reasons = _theorem_2(distinct, epsilon)
            notices += reasons
    if lattice.error > NOTABLE_ERROR:
        notices.append(
            f"The sensors lie up to {lattice.error:.2g} wavelengths off the lattice. The counts "
            "are those of the exact lattice."
        )
    assert array.wavelength is not None  # or there would be no manifold
    return Resolvability(
        embedded_shape=(1, 1, *sorted(subarray.shape))[-3:],
        proven=proven,
        conjectured=conjectured,
        aliased=aliased,
        guaranteed=guaranteed,
        epsilon=epsilon,
        virtual_shape=lattice.shape,
        basis=read_only(lattice.basis * array.wavelength),
        subarray_shape=subarray.shape,
        strides=subarray.strides,
        offsets=subarray.offsets,
        subarray_sensors=read_only(subarray.sensors(lattice.indices)),
        notices=tuple(notices),
    )


def _subarray_notices(subarray: Subarray, proven: int) -> list[str]:
    notices = []
    if not subarray.exhaustive:
        notices.append(
            "The search for subarrays stopped at its work limit. The subarray and the counts "
            "hold, but larger ones may too."
        )
    if proven > proven_sources(subarray.shape):
        notices.append("The largest subarray proves fewer sources than other sensors do.")
    elif proven < proven_sources(subarray.shape):
        notices.append(
            "The largest subarray does not extend along every axis, so the counts are those of "
            "the weakest axis."
        )
    return notices


def _theorem_2(lattice: Lattice, epsilon: float) -> tuple[int, list[str]]:
    """Return the most sources that the theorem covers, and what holds that number back."""
    sensors = len(lattice.indices)
    sources = next(k for k in itertools.count() if _sensors_needed(k + 1, epsilon) > sensors)
    if sources == 0:
        needed = _sensors_needed(1, epsilon)
        return 0, [f"Theorem 2 needs {needed} sensors for one source, and there are {sensors}."]
    # Only the sensors off the fullest layer tell of the frequencies across it, two numbers each.
    outside = sensors - max(np.unique_counts(axis).counts.max() for axis in lattice.indices.T)
    if sources >= 2 * outside:
        reason = (
            f"Theorem 2's formula gives {sources} sources, but all except {outside} of the "
            "sensors share one index on an axis, which leaves that many ambiguous."
        )
        return 2 * int(outside) - 1, [reason]
    return sources, []


def _sensors_needed(sources: int, epsilon: float) -> int:
    """Return ``2 K C log(2 K / ε)``, rounded up."""
    return math.ceil(2 * sources * THEOREM_2_CONSTANT * (math.log(2 * sources) - math.log(epsilon)))


def _sides(shape: Shape | None) -> str:
    return " x ".join(map(str, shape or ()))
