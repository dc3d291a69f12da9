"""Arrays, scenes and scores that tests and benchmarks share. They use none of the code under test,
apart from `Array` to carry positions."""

import numpy as np
from scipy.optimize import linear_sum_assignment

import gridless_aoa as aoa


def grid(*shape):
    return np.indices(shape).reshape(len(shape), -1).T


def hollow_cube(side=4):
    full = grid(side, side, side)
    return full[((full == 0) | (full == side - 1)).any(axis=1)]


CUBE = hollow_cube()
PLANE = grid(3, 6)


def cube(spacing=0.5, **options):
    return aoa.Array(CUBE * spacing, wavelength=1, **options)


def unit_vectors(azimuth, elevation):
    azimuth, elevation = np.broadcast_arrays(np.radians(azimuth), np.radians(elevation))
    level = np.cos(elevation)
    return np.stack([level * np.cos(azimuth), level * np.sin(azimuth), np.sin(elevation)], axis=-1)


def angles_of(directions):
    x, y, z = directions.T
    return np.degrees([np.arctan2(y, x), np.arcsin(z)])


def gaussian(random, *shape):
    return (random.standard_normal(shape) + 1j * random.standard_normal(shape)) / np.sqrt(2)


def phasors(random, *shape):
    return np.exp(2j * np.pi * random.random(shape))


def steering(coordinates, points):
    return np.exp(2j * np.pi * np.asarray(coordinates) @ np.atleast_2d(points).T)


def random_directions(random, count, separation=0.0):
    while True:
        directions = random.standard_normal((count, 3))
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
        if (arcs(directions, directions) + 360 * np.eye(count)).min() >= separation:
            return directions


def spread_frequencies(random, count, axes, jitter=0.3):
    """Frequencies about 1 / count apart on every axis."""
    slots = np.array([random.permutation(count) for _ in range(axes)]).T
    return ((slots + jitter * random.random((count, axes))) / count + random.random(axes)) % 1


def observe(random, array, directions, *, snr=None, snapshots=1, coherent=False, amplitudes=None):
    """Return data and the amplitudes that made them, by default of modulus one."""
    count = len(np.atleast_2d(directions))
    if amplitudes is None:
        later = phasors(random, 1 if coherent else count, snapshots)
        amplitudes = phasors(random, count, 1) * later
    data = steering(array.positions / array.wavelength, directions) @ amplitudes
    if array.gains is not None:
        data = array.gains[:, None] * data
    if array.coupling is not None:
        data = array.coupling @ data
    if snr is not None:
        data = data + 10 ** (-snr / 20) * gaussian(random, *data.shape)
    return data, amplitudes


def arcs(first, second):
    chords = np.linalg.norm(np.atleast_2d(first)[:, None] - np.atleast_2d(second)[None], axis=-1)
    return np.degrees(2 * np.arcsin(np.minimum(chords / 2, 1)))


def _matched(costs, errors, missed):
    """Return each true source's error and partner. One with no partner has the error `missed`."""
    rows, columns = linear_sum_assignment(costs)
    each, partners = (
        np.full((len(costs), *errors.shape[2:]), float(missed)),
        np.full(len(costs), -1),
    )
    each[rows], partners[rows] = errors[rows, columns], columns
    return each, partners


def arc_errors(truth, found, *, partners=False):
    costs = arcs(truth, found.directions)
    matched = _matched(costs, costs, 180)
    return matched if partners else matched[0]


def frequency_errors(truth, found):
    """Return the (K, d) absolute errors, with distances that wrap around."""
    offsets = np.abs((np.asarray(truth)[:, None] - found.frequencies[None] + 0.5) % 1 - 0.5)
    return _matched(offsets.sum(axis=-1), offsets, 0.5)[0]


def sound(random, array, directions, *, rate=16000, length=4096, snr=None, signals=None):
    """Return real samples of sources that are white, unless `signals` are given."""
    directions = np.atleast_2d(directions)
    if signals is None:
        signals = random.standard_normal((len(directions), length))
    length = signals.shape[1]
    leads = array.positions @ directions.T / array.speed
    shifts = np.exp(2j * np.pi * leads[..., None] * np.fft.rfftfreq(length, 1 / rate))
    samples = np.fft.irfft((shifts * np.fft.rfft(signals)).sum(axis=1), length)
    return samples + (0 if snr is None else 10 ** (-snr / 20)) * random.standard_normal(
        samples.shape
    )


def spherical_waves(array, places):
    """Return exp(−j 2π r / λ) / r, over the same at the mean of the positions."""
    paths = np.linalg.norm(np.atleast_2d(places) - array.positions[:, None], axis=-1)
    middle = np.linalg.norm(np.atleast_2d(places) - array.positions.mean(axis=0), axis=-1)
    return np.exp(-2j * np.pi * (paths - middle) / array.wavelength) * middle / paths


def cardioids(array, directions):
    """Return the response of cardioids along the array's normals."""
    gains = (1 + array.normals @ np.atleast_2d(directions).T) / 2
    return gains * steering(array.positions / array.wavelength, directions)


def heard(random, atoms, snr=None, snapshots=1):
    """Return data of sources with modulus one, and those amplitudes."""
    amplitudes = phasors(random, atoms.shape[1], snapshots)
    noise = 0 if snr is None else 10 ** (-snr / 20) * gaussian(random, len(atoms), snapshots)
    return atoms @ amplitudes + noise, amplitudes


def angle_grid(step, azimuth=(0, 360), elevation=(-90, 90)):
    """Return directions as a turntable gives them, with both ends of each angle."""
    around, above = (np.arange(low, high + 1e-9, step) for low, high in (azimuth, elevation))
    return unit_vectors(*np.meshgrid(around, above)).reshape(-1, 3)


def says(found, words):
    return any(words in warning for warning in found.warnings)


def codes(found):
    """Return the codes of the warnings, but for those on the array's own symmetry."""
    return {warning.code for warning in found.warnings} - {"mirror", "cone"}
