"""Made-up speech, and rooms to speak it in. They use none of the code under test."""

import numpy as np
from scipy.signal import fftconvolve, lfilter, resample_poly

from scenery import arcs, grid, unit_vectors

RATE, SPEED = 16000, 343
OVER_BAND = {"sample_rate": RATE, "band": (300, 3500)}
CUBE = 0.1 * (grid(2, 2, 2) - 0.5)
RING = 0.05 * unit_vectors(60 * np.arange(6), 0)


def speech(random, seconds, rate=RATE):
    """Return syllables and pauses at unit power: vowels with a moving pitch, and some hisses."""
    length, pitch = round(seconds * rate), random.uniform(95, 230)
    samples, start = np.zeros(length + rate), -round(random.uniform(0, 0.2) * rate)
    while start < length:
        time = np.arange(round(random.uniform(0.1, 0.3) * rate)) / rate
        if random.random() < 0.8:
            glide = random.uniform(0.85, 1.15) + random.uniform(-0.7, 0.7) * time
            pulses = np.diff(np.floor(np.cumsum(pitch * glide) / rate), prepend=0)
            sound = pulses + 0.02 * random.standard_normal(len(time))
            formants = random.uniform([300, 900, 2200, 3300], [800, 2100, 3000, 4500])
        else:
            sound, formants = random.standard_normal(len(time)), random.uniform([2000], [5500])
        poles = np.exp((2j * np.pi * formants - np.pi * (60 + 0.05 * formants)) / rate)
        parts = [lfilter([1], [1, -pole], sound).imag for pole in poles]
        sound = sum(part * 0.5**k for k, part in enumerate(parts))
        envelope = np.minimum(time / random.uniform(0.01, 0.05), (time[-1] - time) / 0.06).clip(
            0, 1
        )
        sound *= envelope / sound.std() * 10 ** (random.uniform(-8, 0) / 20)
        samples[max(start, 0) : max(start + len(time), 0)] += sound[max(-start, 0) :]
        start += len(time) + round(rate * random.choice([0, 0.03, 0.08, 0.3]))
    return samples[:length] / samples[:length].std()


def voices(random, count, seconds, rate=RATE):
    return np.array([speech(random, seconds, rate) for _ in range(count)])


def heard(random, impulses, seconds=3.0, snr=30, rate=RATE):
    """Return one talker through each of the (talkers, sensors, time) impulse responses."""
    lead = impulses.shape[-1]  # so that the room is already full of sound at the start
    dry = voices(random, len(impulses), seconds + lead / rate, rate)
    samples = fftconvolve(dry[:, None], impulses, axes=-1).sum(axis=0)[:, lead : dry.shape[1]]
    level = np.median(samples.std(axis=1))
    return samples + 10 ** (-snr / 20) * level * random.standard_normal(samples.shape)


def layout(random, count):
    """Return a room's size, the array's place, and talkers' places from it, 30° or more apart."""
    size = random.uniform([5, 4, 2.6], [8, 6.5, 3.4])
    centre = np.append(size[:2] / 2 + random.uniform(-0.7, 0.7, 2), random.uniform(0.9, 1.4))
    while True:
        directions = unit_vectors(random.uniform(0, 360, count), random.uniform(0, 30, count))
        places = directions * random.uniform(1.2, 2.5, (count, 1))
        inside = (np.abs(centre + places - size / 2) < size / 2 - 0.35).all()
        if inside and (arcs(directions, directions) + 360 * np.eye(count)).min() >= 30:
            return size, centre, places


def room_impulses(positions, places, rt60, size=(6.2, 5.1, 3), centre=(2.9, 2.3, 1.2)):
    """Return (talkers, sensors, time) responses by the image method, until they fall by 30 dB."""
    size, fine, reach = np.array(size), 8, SPEED * rt60 / 2
    absorbed = 0.161 * size.prod() / (2 * size @ np.roll(size, 1)) / rt60
    most = np.ceil(reach / size).astype(int)
    rooms = grid(*(2 * most + 1)) - most
    rooms = rooms[np.linalg.norm(rooms * size, axis=1) < reach]
    gains = np.sqrt(1 - absorbed) ** np.abs(rooms).sum(axis=1)
    length = round((reach + 2 * size.max()) / SPEED * RATE) * fine
    trains = np.zeros((len(places), len(positions), length))
    for place, rows in zip(centre + np.asarray(places), trains, strict=True):
        images = rooms * size + np.where(rooms % 2, size - place, place)
        for position, row in zip(centre + positions, rows, strict=True):
            paths = np.linalg.norm(images - position, axis=1)
            steps, shares = np.divmod(paths / SPEED * RATE * fine, 1)
            for shift, share in (0, 1 - shares), (1, shares):
                row += np.bincount(steps.astype(int) + shift, share * gains / paths, length)
    # All images have one sign, which piles up at the lowest frequencies as no real room does.
    return lfilter([1, -1], [1, -0.95], fine * resample_poly(trains, 1, fine, axis=-1))


def apart(random, directions, count, degrees=30):
    """Return the numbers of so many directions, of which no two are close."""
    while True:
        rows = random.choice(len(directions), count, replace=False)
        if (arcs(directions[rows], directions[rows]) + 360 * np.eye(count)).min() > degrees - 1e-6:
            return rows
