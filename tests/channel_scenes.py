"""Channels from the conventions' own formula, without the code under test, and the city's paths."""

import numpy as np

import gridless_aoa as aoa
from real_recordings import FOLDER
from scenery import gaussian, grid, unit_vectors

CARRIER, LIGHT = 3.5e9, 299_792_458.0


def tones(count, bandwidth=100e6, carrier=CARRIER):
    return carrier + bandwidth / count * (np.arange(count) - count // 2)


WIFI = np.delete(tones(64, 20e6)[6:59], 26)


def cube(side=4, **options):
    return aoa.Array(0.4 * LIGHT / CARRIER * grid(side, side, side), frequency=CARRIER, **options)


def line(sensors, carrier=CARRIER):
    return aoa.make_array("ula", sensors=sensors, frequency=carrier)


def waves(array, directions):
    return np.exp(2j * np.pi * array.positions @ np.transpose(directions) / array.wavelength)


def channel(
    gains,
    receiver,
    arrivals,
    hertz,
    delay,
    transmitter=None,
    departures=None,
    times=None,
    doppler=None,
):
    """Return the response. Gains of shape (K, snapshots) add that axis."""
    carrier = (receiver.speed or LIGHT) / receiver.wavelength
    sides = [waves(receiver, arrivals)]
    sides += [] if transmitter is None else [waves(transmitter, departures)]
    sides.append(np.exp(-2j * np.pi * np.outer(hertz - carrier, delay)))
    sides += [] if times is None else [np.exp(2j * np.pi * np.outer(times, doppler))]
    sides += [np.transpose(gains)]
    axes = "abcde"[: len(sides)]
    if np.ndim(gains) == 1:
        return np.einsum(
            ",".join(f"{a}k" for a in axes[:-1]) + f",k->{axes[:-1]}", *sides, optimize="greedy"
        )
    return np.einsum(",".join(f"{a}k" for a in axes) + f"->{axes}", *sides, optimize="greedy")


def noisy(random, response, snr):
    """Add noise that lies so many dB below the mean power of a sample."""
    level = np.sqrt(np.mean(np.abs(response) ** 2) * 10 ** (-snr / 10))
    return response + level * gaussian(random, *response.shape)


def diffuse(random, receiver, hertz, onset, decay, directions=None):
    """Return Gaussian scattering of unit power: white over the antennas, or from directions."""

    def root(covariance):
        values, vectors = np.linalg.eigh(covariance)
        return vectors * np.sqrt(np.abs(values))

    lags = 2j * np.pi * np.subtract.outer(hertz, hertz)
    field = gaussian(random, receiver.outputs, len(hertz))
    field = field @ root(np.exp(-lags * onset) / (1 + lags * decay)).T
    if directions is not None:
        rays = waves(receiver, directions)
        field = root(rays @ rays.conj().T) @ field
    return field / np.sqrt(np.mean(np.abs(field) ** 2))


def city_links():
    """Yield each link's gains, arrivals, departures, delays and Doppler shifts."""
    table = np.genfromtxt(FOLDER / "city/paths.csv", delimiter=",", names=True)
    for link in np.unique(table["link"]):
        rows = table[table["link"] == link]
        arrivals = unit_vectors(rows["azimuth"], rows["elevation"])
        departures = unit_vectors(rows["departure_azimuth"], rows["departure_elevation"])
        gains = rows["real"] + 1j * rows["imaginary"]
        yield gains, arrivals, departures, rows["delay"], rows["doppler"]


def matches(arrivals, delay, found, degrees=2.0, seconds=1e-9):
    """Pair true and found paths one to one. Mark those of each that have a partner."""
    from scipy.optimize import linear_sum_assignment

    arcs = np.degrees(np.arccos(np.clip(arrivals @ found.directions.T, -1, 1)))
    misses = np.maximum(arcs / degrees, np.abs(np.subtract.outer(delay, found.delay)) / seconds)
    rows, columns = linear_sum_assignment(np.where(misses <= 1, misses, 1e3))
    close = misses[rows, columns] <= 1
    return np.isin(range(len(delay)), rows[close]), np.isin(range(len(found)), columns[close])
