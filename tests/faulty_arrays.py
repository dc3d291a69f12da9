"""Arrays that are not what their drawings say, and recordings of known sources on them."""

import numpy as np

import gridless_aoa as aoa
from scenery import arc_errors, gaussian, heard, steering, unit_vectors


def ring(sensors=5, radius=0.4, **options):
    positions = radius * unit_vectors(np.arange(sensors) * 360 / sensors, 0)
    return aoa.Array(positions, wavelength=1, **options)


def around(count, start=0.0):
    return unit_vectors(start + np.arange(count) * 360 / count, 0)


def wrong_gains(random, sensors, decibels=1.0, degrees=20.0):
    sizes, phases = random.standard_normal((2, sensors))
    return 10 ** (decibels * sizes / 20) * np.exp(1j * np.radians(degrees) * phases)


def faulty(random, array, fault):
    """Return the true response to (K, 3) directions. Every fault comes with wrong gains."""
    positions, sensors = array.positions, len(array.positions)
    gains, coupling = wrong_gains(random, sensors)[:, None], np.eye(sensors)
    lobes = np.zeros((sensors, 3))
    if fault == "positions":
        positions = positions + 0.04 * random.standard_normal((sensors, 3))
    elif fault == "coupling":
        gaps = np.linalg.norm(positions[:, None] - positions, axis=-1)
        coupling = coupling + 0.15 * np.exp(1 - 2 * gaps) * gaussian(random, sensors, sensors)
    elif fault == "pattern":
        lobes = 0.25 * gaussian(random, sensors, 3)

    def response(directions):
        elements = 1 + (lobes @ np.atleast_2d(directions).T) ** 2
        return coupling @ (gains * elements * steering(positions, directions))

    return response


def recordings_of(random, response, directions, snr=20, snapshots=50):
    return [heard(random, response(each), snr, snapshots)[0] for each in directions]


def median_error(recordings, directions, array, **where):
    """Return the median error in degrees with which `estimate` finds each one's source."""
    found = (aoa.estimate(data, array, sources=1, **where) for data in recordings)
    return np.median([arc_errors(*pair) for pair in zip(directions, found, strict=True)])


def gain_error(fitted, truth):
    """Return the relative error, apart from a factor that all gains share."""
    scaled = fitted * np.vdot(fitted, truth) / np.vdot(fitted, fitted)
    return np.linalg.norm(scaled - truth) / np.linalg.norm(truth)


def codes(done):
    return [warning.code for warning in done.warnings]
