"""Scenes that make counting hard, and the textbook counts to compare with."""

from dataclasses import dataclass, field

import numpy as np

import gridless_aoa as aoa
from scenery import (
    arc_errors,
    arcs,
    cube,
    gaussian,
    heard,
    phasors,
    spherical_waves,
    steering,
    unit_vectors,
)


def line(places):
    """Return sensors along x, at these multiples of half a wavelength."""
    return aoa.Array(np.outer(places, [0.5, 0, 0]), wavelength=1)


UP = (0, 0, 1)
ARRAYS = {
    "line of 4": line(range(4)),
    "line of 10": line(range(10)),
    "sparse line of 5": line([0, 1, 4, 7, 9]),
    "nested 6": aoa.make_array("nested", inner=3, outer=3),
    "ring of 5": aoa.make_array("uca", sensors=5, radius=0.4, facing=UP),
    "ring of 8": aoa.make_array("uca", sensors=8, radius=0.6, facing=UP),
    "dense ring of 8": aoa.make_array("uca", sensors=8, radius=0.3, facing=UP),
    "4 × 4": aoa.make_array("ura", rows=4, columns=4, facing=UP),
    "cube": cube(0.4),
}


def is_line(array):
    return not np.ptp(array.positions[:, 1:], axis=0).any()


def spread_out(random, array, count):
    """Return directions within 60° of a line's broadside, or 25° apart and well above a plane."""
    if is_line(array):
        slots = (np.arange(count) + random.uniform(0.25, 0.75, count)) / count
        return unit_vectors(np.degrees(np.arccos(0.866 * (2 * slots - 1))), 0)
    while True:
        heights = random.uniform(-1 if array.facing is None else 0.3, 1, count)
        found = unit_vectors(random.uniform(0, 360, count), np.degrees(np.arcsin(heights)))
        if (arcs(found, found) + 360 * np.eye(count)).min(initial=360) >= 25:
            return found


@dataclass(frozen=True)
class Scene:
    """Gaussian sources. The errors are rms, and ``unequal`` noise spans so many dB in all.

    ``diffuse`` is the power of a diffuse field over that of the sensors' own noise, and ``weakest``
    is the last source's power, both in dB.

    ``reflections`` are partly coherent, and fade from −11 dB.
    """

    array: str
    sources: int
    snapshots: int
    snr: float
    phase_error: float = 0
    unequal: float = 0
    diffuse: float | None = None
    coherent: bool = False
    weakest: float = 0
    reflections: int = 0
    azimuths: tuple = field(default=(), repr=False)

    def draw(self, random):
        """Return the data, the array and the true directions."""
        array, count = ARRAYS[self.array], self.sources
        sensors = array.outputs
        truth = (
            unit_vectors(self.azimuths, 0) if self.azimuths else spread_out(random, array, count)
        )
        signals = gaussian(random, 1 if self.coherent else count, self.snapshots)
        if self.snapshots == 1:
            signals /= np.abs(signals)
        sizes = 10 ** (np.linspace(0, self.weakest, count) / 20)
        signals = signals * (sizes * np.exp(2j * np.pi * random.random(count)))[:, None]
        gains = np.exp(1j * np.radians(self.phase_error) * random.standard_normal((sensors, 1)))
        levels = 10 ** (self.unequal * random.uniform(-0.5, 0.5, (sensors, 1)) / 20)
        noise = levels * gaussian(random, sensors, self.snapshots)
        if self.diffuse is not None:
            apart = np.linalg.norm(array.positions[:, None] - array.positions, axis=-1)
            values, vectors = np.linalg.eigh(np.sinc(2 * apart) * 10 ** (self.diffuse / 10))
            noise += gains * (vectors * np.sqrt(np.abs(values))) @ gaussian(random, *noise.shape)
        waves = gains * steering(array.positions, truth) @ signals
        if self.reflections:
            places = np.vstack([spread_out(random, array, 1) for _ in range(self.reflections)])
            echoes = 0.5 * signals[:1] * phasors(random, len(places), 1)
            echoes = echoes + gaussian(random, len(places), self.snapshots)
            fading = 0.25 * 0.85 ** np.arange(len(places))
            waves = waves + gains * (steering(array.positions, places) * fading) @ echoes
        return waves + 10 ** (-self.snr / 20) * noise, array, truth


def evenly(count, reach):
    return tuple(90 + np.linspace(-reach, reach, count))


NAMED = {
    "ring of 5 with 10° of phase error": Scene("ring of 5", 1, 500, 20, phase_error=10),
    "line of 10, 7 sources": Scene("line of 10", 7, 200, 5, azimuths=evenly(7, 55)),
    "nested array of 6, 9 sources": Scene("nested 6", 9, 500, 10, azimuths=evenly(9, 55)),
    "sparse line of 5, 2 sources": Scene("sparse line of 5", 2, 100, 0),
}


def is_right(truth, found, degrees=20):
    return len(found) == len(truth) and (
        len(truth) == 0 or arc_errors(truth, found).max() < degrees
    )


def textbook_counts(data):
    """Return the counts of MDL and AIC, from the eigenvalues (Wax and Kailath, 1985)."""
    sensors, snapshots = data.shape
    values = np.linalg.svd(data, compute_uv=False) ** 2
    size, looks = len(values), max(sensors, snapshots)
    counts = np.arange(size)
    misfits = [
        looks * (size - k) * (np.log(values[k:].mean()) - np.log(values[k:]).mean()) for k in counts
    ]
    unknowns = counts * (2 * size - counts)
    return tuple(int(np.argmin(misfits + unknowns * each)) for each in (np.log(looks) / 2, 1))


WRONG_MODELS = (
    "10° of phase",
    "30° of phase",
    "any phase",
    "positions",
    "coupling",
    "wavelength",
    "two channels swapped",
    "channels shuffled",
    "one channel inverted",
    "near field",
    "offset",
)


def wrong_model(random, array, fault, sources=1, snapshots=100, snr=20):
    """Return data from an array that differs from this one by a fault, and the true directions."""
    truth, sensors = spread_out(random, array, sources), array.outputs
    positions = array.positions - array.positions.mean(axis=0)
    if fault == "positions":
        positions = positions + 0.05 * random.standard_normal(positions.shape)
    if fault == "wavelength":
        positions = positions * random.choice([0.8, 0.9, 1.1, 1.25])
    atoms = steering(positions, truth)
    if fault == "near field":
        reach = 4 * np.linalg.norm(positions, axis=1).max()
        atoms = spherical_waves(array, array.positions.mean(axis=0) + reach * truth)
    if fault.endswith("phase"):
        spread = {"10": 10, "30": 30}.get(fault[:2], 1000)
        atoms = atoms * np.exp(1j * np.radians(spread) * random.standard_normal((sensors, 1)))
    if fault == "coupling":
        apart = np.linalg.norm(positions[:, None] - positions, axis=-1) + np.eye(sensors)
        leak = 0.08 * np.exp(-2j * np.pi * apart) / apart**2 * (1 - np.eye(sensors))
        atoms = atoms + leak @ atoms
    first, second = random.choice(sensors, 2, replace=False)
    if fault == "two channels swapped":
        atoms[[first, second]] = atoms[[second, first]]
    if fault == "channels shuffled":
        atoms = random.permutation(atoms)
    if fault == "one channel inverted":
        atoms[first] *= -1
    data = heard(random, atoms, snr, snapshots)[0]
    return data + (fault == "offset") * 0.5 * (1 + 0.2 * gaussian(random, sensors, 1)), truth
