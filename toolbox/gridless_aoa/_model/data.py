"""Measurements: checked, scaled to unit power, and compressed to at most one column an output."""

from __future__ import annotations

import contextlib
import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from gridless_aoa._checks import finite_array, read_only, whole
from gridless_aoa._errors import InputError
from gridless_aoa._types import ComplexArray

ROUNDING = 1e-4
"""How far, relative to its size, a covariance typed to a few digits may be from Hermitian PSD."""

ENDLESS = 10**9

NOISY, UNDERFLOW = 1e-3, 1e-140
"""Cholesky pivots above this share of the largest, and above this size, keep about ten digits."""

BLOCK_VALUES = 2**18
"""Long recordings are compressed in blocks of this many values, which stay in the cache."""


@dataclass(frozen=True, eq=False, init=False)
class Covariance:
    """A covariance matrix ``R = Y Yᴴ / snapshots``, to pass in place of the snapshots Y.

    Without ``snapshots``, counts and standard deviations rest on the scatter of the residual.
    """

    matrix: ComplexArray = field(repr=False)
    snapshots: int | None
    _rounding: float = field(repr=False)

    def __init__(self, matrix: ArrayLike, snapshots: int | None = None) -> None:
        given = finite_array(matrix, "entries of the covariance")
        object.__setattr__(self, "_rounding", _precision(given))
        values = given.astype(complex)
        if flaw := covariance_flaw(values):
            raise InputError(
                f"The covariance {flaw}. Give Y @ Y.conj().T / snapshots, or the snapshots Y "
                "themselves."
            )
        object.__setattr__(self, "matrix", read_only(values / 2 + values.conj().T / 2))
        count = None if snapshots is None else whole(snapshots, "snapshots", least=1)
        object.__setattr__(self, "snapshots", count)


def covariance_flaw(matrix: ComplexArray) -> str | None:
    """Say why a matrix is no covariance, or return None if it could be one."""
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or matrix.size == 0:
        return f"has shape {matrix.shape}, which is not square"
    scaled = matrix / (np.abs(matrix).max() or 1)
    if np.abs(scaled - scaled.conj().T).max() > ROUNDING:
        return "is not Hermitian"
    values = np.linalg.eigvalsh(scaled)
    if values[0] < -ROUNDING * values[-1]:
        return "has a negative eigenvalue"
    return None


@dataclass(frozen=True, eq=False)
class Observation:
    """What the methods see of the data.

    ``columns @ columns.conj().T`` is ``Y Yᴴ / scale²``, with a mean power of one per output and
    snapshot. ``samples`` is Y as it was given, and None for a covariance. ``rounding`` is the
    share of the energy that the data's floating-point type may have changed.
    """

    columns: ComplexArray
    snapshots: int | None
    scale: float
    samples: ComplexArray | None
    rounding: float


def _precision(values: ComplexArray) -> float:
    return 4 * float(np.finfo(values.dtype if values.dtype.kind in "fc" else float).eps)


def counted(snapshots: int | None) -> int:
    """Return the snapshots, or so many that the residual's own scatter decides every test."""
    return min(snapshots or ENDLESS, ENDLESS)


def observe(data: ArrayLike | Covariance, outputs: int) -> Observation:
    """Check the data against the array, and reduce them."""
    if isinstance(data, Covariance):
        check_rows(data.matrix.shape, outputs)
        return _observe_covariance(data)
    samples = finite_array(data, "data")
    check_rows(samples.shape, outputs)
    table = samples.reshape(outputs, -1)
    return _scaled(compress(table), table.shape[1], samples, _precision(samples) ** 2)


def check_rows(shape: tuple[int, ...], outputs: int) -> None:
    """Refuse data that are not ``(outputs,)`` or ``(outputs, snapshots)``."""
    if len(shape) not in (1, 2) or 0 in shape:
        raise InputError(
            f"The data have shape {shape}. Give ({outputs},) for one snapshot, or "
            f"({outputs}, snapshots)."
        )
    if shape[0] != outputs:
        remedy = (
            "They look transposed: pass data.T."
            if shape[-1] == outputs
            else "Give one row per sensor, in the order of the positions."
        )
        raise InputError(
            f"The data have {shape[0]} rows but the array has {outputs} sensors. {remedy}"
        )


def compress(table: ComplexArray) -> ComplexArray:
    """Return a factor of Y Yᴴ with at most one column a row. Leading axes are kept.

    Forming Y Yᴴ is quickest, but halves the precision. Where there is too little noise to hide
    that, QR takes its place.
    """
    *leading, outputs, snapshots = table.shape
    if snapshots <= outputs:
        return table.astype(complex)
    step = max(4 * outputs, BLOCK_VALUES // outputs)
    blocks = [table[..., first : first + step] for first in range(0, snapshots, step)]
    with np.errstate(all="ignore"), contextlib.suppress(np.linalg.LinAlgError):
        root = np.linalg.cholesky(sum(map(_products, blocks)))
        pivots = root.diagonal(0, -2, -1).real
        if (pivots > NOISY * pivots.max(axis=-1, keepdims=True) + UNDERFLOW).all():
            return root
    triangle = np.empty((*leading, 0, outputs), complex)
    for block in blocks:
        rows = np.concatenate([triangle, block.mT], axis=-2)
        triangle = np.asarray(np.linalg.qr(rows, mode="r"))
    return np.ascontiguousarray(triangle.mT)


def _products(block: ComplexArray) -> ComplexArray:
    block = np.asarray(block, complex)
    return block @ block.conj().mT


def _observe_covariance(covariance: Covariance) -> Observation:
    values, vectors = np.linalg.eigh(covariance.matrix)
    # A negative eigenvalue shows how large the rounding is.
    kept = values > max(len(values) * np.finfo(float).eps * values[-1], -2 * values[0])
    kept[-1] = True
    snapshots = covariance.snapshots and counted(covariance.snapshots)
    if snapshots is None and not kept.all():
        snapshots = int(kept.sum())
    columns = vectors[:, kept] * np.sqrt(np.abs(values[kept])) * math.sqrt(counted(snapshots))
    return _scaled(columns, snapshots, None, covariance._rounding)


def _scaled(
    columns: ComplexArray, snapshots: int | None, samples: ComplexArray | None, rounding: float
) -> Observation:
    peak = float(np.abs(columns).max())
    if peak == 0:
        return Observation(columns, snapshots, 0.0, samples, rounding)
    columns = columns / peak  # first, so that the squares neither overflow nor vanish
    level = float(np.linalg.norm(columns)) / math.sqrt(len(columns) * counted(snapshots))
    return Observation(columns / level, snapshots, peak * level, samples, rounding)
