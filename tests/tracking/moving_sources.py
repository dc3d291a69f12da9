"""Scenes of moving sources: as samples, as made-up estimates, and the score of their tracks.

A scene's truth is ``(sources, frames, 3)`` unit vectors, with NaN where a source is silent.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

import gridless_aoa as aoa
from scenery import gaussian, grid, steering, unit_vectors

SPEED, RATE, BAND = 343.0, 16000.0, (500.0, 3500.0)
WAVELENGTH = SPEED / BAND[1]
_AROUND = np.arange(8) * 45.0
ARRAYS = {  # in wavelengths
    "cube": 0.45 * grid(2, 2, 2),
    "ring": 0.6 * unit_vectors(_AROUND, 0 * _AROUND),
    "planar": 0.5 * grid(4, 4, 1),
    "line": 0.5 * grid(8, 1, 1),
}


def arcs(first, second):
    return np.degrees(2 * np.arcsin(np.minimum(np.linalg.norm(first - second, axis=-1) / 2, 1)))


def crossing(random, name, speed, apart=4.0):
    """Two sources pass ``apart`` degrees from each other, and a third comes and goes.

    The faster covers 50° to 70° at ``speed`` degrees a frame, and the paths may bend. On a line
    the two pass through each other.
    """
    count = int(np.clip(50 / speed, 24, 160))
    time = np.arange(count) - count * random.uniform(0.45, 0.55)
    speeds = speed * np.array([1, random.uniform(0.5, 1)])
    bends = random.uniform(-0.3, 0.3, 2) / count
    if name == "line":
        along = speeds[:, None] * [[1], [-1]] * (time + bends[:, None] * time**2)
        along *= min(1, 35 / abs(along).max())
        azimuth = np.vstack([110 + along, 45 + 5 * time / count])
        truth = unit_vectors(azimuth.ravel(), 0 * azimuth.ravel()).reshape(3, count, 3)
    else:
        headings = random.uniform(0, 2 * np.pi) + np.radians([0, random.uniform(60, 180)])
        velocities = speeds * np.exp(1j * headings)
        closing = velocities[0] - velocities[1]
        places = velocities[:, None] * (time + 1j * bends[:, None] * time**2)
        places += np.array([[0.5], [-0.5]]) * apart * 1j * closing / abs(closing)
        truth = np.stack([unit_vectors(each.real, each.imag) for each in places])
        around = random.uniform(0, 360)
        if name == "cube":  # anywhere, so also over the poles
            third = unit_vectors(120 + 10 * time / count, 20 + 0 * time)
            turn = Rotation.random(random_state=random).as_matrix()
            truth = np.concatenate([truth, third[None]]) @ turn.T
        else:
            turn = Rotation.from_euler("yz", [-random.uniform(55, 70), around], degrees=True)
            third = unit_vectors(around + 180 + 10 * time / count, 35 + 0 * time)
            truth = np.concatenate([truth @ turn.as_matrix().T, third[None]])
    first = int(count * random.uniform(0.1, 0.4))
    truth[2, :first] = truth[2, first + int(count * random.uniform(0.3, 0.5)) :] = np.nan
    return truth


def frames_of(random, name, truth, snr, *, wideband=False):
    """Return `estimate_frames` of Gaussian sources. The second is up to 3 dB below ``snr``."""
    positions, size = ARRAYS[name], 1024 if wideband else 32
    sizes = 10 ** (-np.array([0, random.uniform(0, 3), 0])[: len(truth)] / 20)
    scales = np.fft.rfftfreq(size, 1 / RATE) / BAND[1]
    blocks = []
    for toward in truth.swapaxes(0, 1):
        on = np.isfinite(toward[:, 0])
        if wideband:
            spectra = np.fft.rfft(sizes[on, None] * random.normal(size=(on.sum(), size)))
            turns = np.exp(2j * np.pi * (positions @ toward[on].T)[..., None] * scales)
            clean = np.fft.irfft((turns * spectra).sum(axis=1))
            noise = random.normal(size=clean.shape)
        else:
            clean = steering(positions, toward[on]) * sizes[on] @ gaussian(random, on.sum(), size)
            noise = gaussian(random, *clean.shape)
        blocks.append(clean + 10 ** (-snr / 20) * noise)
    array = aoa.Array(positions * WAVELENGTH, wavelength=WAVELENGTH, speed=SPEED)
    band = {"band": BAND, "sample_rate": RATE} if wideband else {}
    return aoa.estimate_frames(np.hstack(blocks), array, frame=size, **band)


def made_up(directions, covariance=1.0, **fields):
    """Return an estimate of these directions. A number stands for a round error's variance."""
    directions = np.reshape(directions, (-1, 3)).astype(float)
    count, (x, y, z) = len(directions), directions.T
    if np.ndim(covariance) < 2:
        covariance = np.reshape(covariance, (-1, 1, 1)) * np.eye(2)
    covariance = np.broadcast_to(covariance, (count, 2, 2))
    usual = {"ambiguities": (), "powers": np.ones(count), "warnings": ()}
    return aoa.Estimate(
        azimuth=np.degrees(np.arctan2(y, x)) % 360,
        elevation=np.degrees(np.arctan2(z, np.hypot(x, y))),
        directions=directions,
        error_covariance=covariance,
        std=np.sqrt(covariance.trace(0, 1, 2)),
        amplitudes=np.ones(count, complex),
        noise_variance=0.1,
        residual=0.1,
        uniqueness="unknown",
        method="none",
        **usual | fields,
    )


def scattered(random, directions, std):
    """Move each direction by a round Gaussian error of ``std`` degrees an axis."""
    steps = np.radians(np.reshape(std, (-1, 1))) * random.normal(size=np.shape(directions))
    moved = directions + steps - np.vecdot(steps, directions)[:, None] * directions
    return moved / np.linalg.norm(moved, axis=1, keepdims=True)


def talkers(random, count, frames=200, overconfidence=1.0):
    """Return the truth and made-up estimates of talkers in a room, of whom the first walks.

    Errors are 2° to 8° rms, with Student's tails. Each talker is missed in a third of the frames,
    and pauses once for 10 to 20. One frame in ten has one of six reflections.
    """
    time = np.arange(frames)
    azimuth = random.uniform(0, 360) + 110 * np.arange(count)[:, None] + 0.0 * time
    azimuth[0] += 30 * np.sin(time * random.uniform(0.01, 0.06) + random.uniform(0, 7))
    heights = random.uniform(-10, 30, count)
    truth = np.stack([unit_vectors(a, e + 0 * a) for a, e in zip(azimuth, heights, strict=True)])
    heard = random.random((count, frames)) > 1 / 3
    for row in heard:
        row[(start := random.integers(20, frames - 40)) : start + random.integers(10, 21)] = False
    walls = unit_vectors(random.uniform(0, 360, 6), random.uniform(-60, 60, 6))
    errors, estimates = random.uniform(2, 8, count + 1) / np.sqrt(2), []
    for frame in time:
        on = np.append(heard[:, frame], random.random() < 0.1)
        toward = np.vstack([truth[:, frame], walls[random.integers(6)]])[on]
        std = errors[on] * random.uniform(0.7, 1.3, on.sum())
        found = scattered(random, toward, std * np.sqrt(3 / random.chisquare(5, on.sum())))
        powers = np.exp(random.normal(size=on.sum()))
        estimates.append(made_up(found, (std / overconfidence) ** 2, powers=powers))
    return truth, estimates


class Score(NamedTuple):
    """``whole``: one track a source, with no swap. The errors are rms degrees, by source."""

    whole: bool
    track_errors: np.ndarray
    frame_errors: np.ndarray


def score(tracks, truth, estimates):
    """A track must follow one source at both its ends, through nine tenths of that one's life.

    A frame's error is that of its nearest estimate, in the frames that the track has.
    """
    errors, owners = np.full((2, len(truth)), np.nan), []
    for track in tracks:
        apart = np.nan_to_num(arcs(truth[:, track.frames], track.directions), nan=180)
        ends = [np.median(part, axis=1).argmin() for part in (apart[:, :5], apart[:, -5:])]
        life = np.flatnonzero(np.isfinite(truth[(owner := ends[0]), :, 0]))
        lasts = np.ptp(track.frames) >= 0.9 * np.ptp(life) - 2
        owners.append(owner if ends[1] == owner and lasts else -1)
        alive = np.isin(track.frames, life)
        own = [arcs(estimates[f].directions, truth[owner, f]).min() for f in track.frames[alive]]
        if own:
            errors[:, owner] = np.sqrt(np.mean(np.square([apart[owner, alive], own]), axis=1))
    return Score(sorted(owners) == list(range(len(truth))), *errors)
