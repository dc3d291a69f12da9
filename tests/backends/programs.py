"""Programs that the backends' tests and their benchmark share."""

import math
from dataclasses import replace

import numpy as np

from gridless_aoa.plugin import Program
from scenery import gaussian, grid, phasors, steering


def program_of(random, shape, frequencies, *, sensors=None, snr=None, snapshots=1):
    """Return P.5 for sources of modulus one or, given an SNR in dB, P.6 with λ = σ √(N ln N).

    ``sensors`` are indices into the virtual array, by default all of it.
    """
    sensors = grid(*shape) if sensors is None else sensors
    sensing = np.eye(math.prod(shape), dtype=complex)[np.ravel_multi_index(sensors.T, shape)]
    data = steering(sensors, frequencies) @ phasors(random, len(frequencies), snapshots)
    if snr is None:
        return Program(shape, sensing, data)
    deviation, count = 10 ** (-snr / 20), len(sensors)
    data += deviation * gaussian(random, *data.shape)
    return Program(shape, sensing, data, deviation * math.sqrt(count * math.log(count)))


def crowded_program(seed=0, shape=(3, 4), sources=5, **options):
    random = np.random.default_rng(seed)
    return program_of(random, shape, random.random((sources, len(shape))), **options)


def random_weight(random, size, spread=30):
    """Return a Hermitian weight with no structure, whose eigenvalues span ``spread``."""
    vectors = np.linalg.qr(gaussian(random, size, size))[0]
    return (vectors * np.geomspace(1 / spread, 1, size)) @ vectors.conj().T / size


def varied_programs():
    """Return one small program for each feature that a backend must handle."""
    random = np.random.default_rng(1)
    dense = gaussian(random, 7, 12)
    return {
        "exact": crowded_program(),
        "noisy": crowded_program(snr=10),
        "holes": crowded_program(shape=(2, 2, 3), sensors=grid(2, 2, 3)[[0, 1, 3, 5, 6, 8, 10]]),
        "line": crowded_program(shape=(1, 7), snr=20),
        "snapshots": crowded_program(snapshots=3),
        "noisy snapshots": crowded_program(snapshots=3, snr=5),
        "dense": Program((3, 4), dense, gaussian(random, 7, 1)),
        "noisy dense": Program((3, 4), dense, gaussian(random, 7, 2), 2.0),
        "weighted": replace(crowded_program(), weight=random_weight(random, 12)),
        "noisy weighted": replace(
            crowded_program(snr=10, snapshots=2), weight=random_weight(random, 12)
        ),
    }
