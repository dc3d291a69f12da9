"""The short-time spectrum of a band, whose cells each hold one bin of one segment."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from gridless_aoa._fitting.noise import diffuse_field
from gridless_aoa._responses.manifold import Manifold, combined
from gridless_aoa._types import BoolArray, ComplexArray, RealArray

OWN_NOISE = 0.1
"""The whitening takes each sensor to add this share of the diffuse field's power. A lower share
would magnify a real array's errors at low frequencies."""

REDUNDANCY = 2.0
"""Hann's window spreads one independent value over about so many bins."""

PATCH = 8
"""The level of a signal is judged over so many bins."""

STEADY = 0.026
"""A level that varies by 1 dB rms has this log ratio of its arithmetic to its geometric mean. A
real machine's noise does about that."""

FADED = 0.05
"""An impulse fades to this share of its power. Nothing else in its recording rises by so much."""

MOST_CELLS = 2**16
"""So many cells are enough of a long recording, and bound the work."""

CHANCE = 1e-3
"""How often a stationary noise may pass for a fluctuating one."""


@dataclass(frozen=True, eq=False)
class Field:
    """A diffuse field on an array, with its ``coherence`` in each bin.

    ``basis`` takes each bin's outputs to the field's principal components, which have the
    ``powers``. The sensors' own noise has the power one in each. ``manifold`` is whitened.
    """

    coherence: ComplexArray
    basis: ComplexArray
    powers: RealArray
    manifold: Manifold

    @property
    def levels(self) -> RealArray:
        """The variance that the whitening assumes in each component."""
        return self.powers + OWN_NOISE

    @property
    def whitener(self) -> ComplexArray:
        return self.basis / np.sqrt(self.levels)[..., None]

    def unwhitened(self, signals: ComplexArray) -> ComplexArray:
        """Undo the whitening of ``(bins, outputs, K)`` signals."""
        scales = 1 / np.vecdot(self.basis.mT, self.basis.mT).real
        return scales[..., None] * (
            self.basis.conj().mT @ (np.sqrt(self.levels)[..., None] * signals)
        )


_FIELDS: WeakKeyDictionary[Manifold, Field] = WeakKeyDictionary()
"""The frames of a recording share a manifold, and so its field and the table for its scans."""


@dataclass(frozen=True, eq=False)
class Cells:
    """``(bins, outputs, segments)`` values in units of ``scale``, whose energy is the band's power.

    ``model`` gives the manifold at the bins' centres. A bin that is not ``usable`` holds mostly
    what has leaked in from another frequency.
    """

    values: ComplexArray
    scale: float
    usable: BoolArray
    model: Callable[[], Manifold]

    @cached_property
    def manifold(self) -> Manifold:
        return self.model()

    @cached_property
    def field(self) -> Field:
        if self.manifold not in _FIELDS:
            _FIELDS[self.manifold] = _field_on(self.manifold)
        return _FIELDS[self.manifold]

    @cached_property
    def components(self) -> ComplexArray:
        """The values in the field's basis."""
        return self.field.basis.astype(np.complex64) @ self.values

    @cached_property
    def energies(self) -> RealArray:
        """``(bins, segments)``, summed over the outputs."""
        return squared(self.values).sum(axis=1)

    @cached_property
    def principal(self) -> tuple[RealArray, ComplexArray]:
        """The rising eigenvalues and the eigenvectors of each bin's `components`."""
        values = self.components[..., :: self.stride]
        powers, vectors = np.linalg.eigh((values @ values.conj().mT).astype(complex))
        return np.maximum(powers, 0), vectors

    @property
    def energy(self) -> float:
        return float(self.energies.sum(dtype=float))

    @property
    def stride(self) -> int:
        """The step between the segments that stand for all."""
        return 1 + self.values[:, 0].size // MOST_CELLS

    @property
    def is_steady(self) -> bool:
        return not fluctuates(self.values[self.usable, :, :: self.stride])

    @property
    def is_impulse(self) -> bool:
        """Whether they hold one sudden sound, and after it nothing but its decay."""
        energies = self.energies[self.usable]
        levels = (energies / (energies.mean(axis=1, keepdims=True) + 1e-30)).mean(axis=0)
        peak, rises = int(levels.argmax()), np.maximum(np.diff(levels, prepend=0), 0)
        rises[max(peak - 1, 0) : peak + 1] = 0  # segments overlap, so an impulse is in two
        return bool(rises.max() < FADED * levels[peak] > levels[-1])

    def through(self, matrix: ComplexArray) -> Cells:
        """Return the cells with a matrix applied to the outputs."""
        values = matrix.astype(np.complex64) @ self.values
        return replace(self, values=values, model=lambda: combined(self.manifold, matrix))


def squared(values: ComplexArray) -> RealArray:
    return values.real**2 + values.imag**2


def normalised(atoms: ComplexArray) -> ComplexArray:
    return atoms / (np.linalg.norm(atoms, axis=-2, keepdims=True) + 1e-150)


def fluctuates(values: ComplexArray) -> bool:
    """Whether ``(bins, outputs, segments)`` values vary in power more than stationary noise does.

    This is Bartlett's test for equal variances, on patches of bins and on the whole band. It
    counts the outputs as so many independent ones as the cells' correlations show.
    """
    from scipy.special import chdtri, digamma

    powers = squared(values).sum(axis=1, dtype=float) + 1e-60
    bins, segments = powers.shape
    scales = 1 / powers.mean(axis=1, keepdims=True)
    shares, values = powers * scales, values * np.sqrt(scales[:, None]).astype(np.float32)
    own = np.vecdot(shares, shares)
    pairs = squared(values @ values.conj().mT).sum(axis=(1, 2), dtype=float) - own
    alike = np.clip(pairs.sum() / ((segments**2 - own).sum() + 1e-9), 1 / values.shape[1], 1)

    def is_uneven(size: int) -> bool:
        patches, looks = bins // size, max(size / REDUNDANCY, 1) / alike
        levels = shares[: patches * size].reshape(patches, size, -1).mean(axis=1)
        freedom = patches * (segments - 1)
        expected = digamma(looks * segments) - np.log(segments) - digamma(looks)
        most = max(expected * chdtri(freedom, CHANCE) / freedom, expected + STEADY)
        return bool(-np.log(levels).mean() > most)

    return is_uneven(min(PATCH, bins)) or is_uneven(bins)


def _field_on(manifold: Manifold) -> Field:
    coherence = diffuse_field(manifold)
    sizes = np.sqrt(np.maximum(coherence.diagonal(0, 1, 2).real, 1e-12))[:, None]
    powers, vectors = np.linalg.eigh(coherence / (sizes * sizes.mT))
    basis, powers = vectors.conj().mT / sizes, np.maximum(powers, 0)
    whitener = basis / np.sqrt(powers + OWN_NOISE)[..., None]
    return Field(coherence, basis, powers, combined(manifold, whitener))
