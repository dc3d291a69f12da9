"""How often bad answers are doubtful and good ones are not, and whether `std` holds.

An answer is bad if its count is wrong, or a source is over 20° off.
"""

from dataclasses import dataclass

import numpy as np

import gridless_aoa as aoa
import real_recordings as real
import room_recordings
from benchmarks.reporting import table
from hard_scenes import ARRAYS, WRONG_MODELS, wrong_model
from scenery import arc_errors, unit_vectors
from talkers import apart

OFF = 20


@dataclass(frozen=True)
class Answer:
    """``errors`` and ``std`` are those of the true sources' partners."""

    name: str
    good: bool
    doubtful: bool
    errors: np.ndarray
    std: np.ndarray


def judged(name, truth, found, *, count=True):
    errors, partners = arc_errors(truth, found, partners=True)
    good = errors.max() < OFF and (not count or len(found) == len(errors))
    paired = partners >= 0
    return Answer(name, good, found.doubtful, errors[paired], found.std[partners[paired]])


def narrowband():
    for data, array, truth in real.bluetooth():
        for sources in None, 1:
            yield judged("Bluetooth", truth, aoa.estimate(data, array, sources=sources))
    data, array, truth = real.lofar()
    yield judged("LOFAR", list(truth.values()), aoa.estimate(data, array), count=False)
    data, array, truth = real.four_sources()
    for sources in None, 4:
        yield judged("sphere", truth, aoa.estimate(data, array, sources=sources))
    for name in "four", "one":
        data, array, places = real.loudspeakers(name)
        truth = places - array.positions.mean(axis=0)
        truth /= np.linalg.norm(truth, axis=1, keepdims=True)
        for distance in (1, 10), None:
            yield judged("loudspeakers", truth, aoa.estimate(data, array, distance=distance))
    array, responses, truth = real.hf_radar(0)
    for data, direction in zip(responses[::8], truth[::8], strict=True):
        yield judged("HF radar", direction, aoa.estimate(data, array, sources=1))


def wideband(random):
    for azimuth in 45, 315:
        data, array, truth = real.impulse(azimuth)
        yield judged("sphere", truth, aoa.estimate_wideband(data, array, band=(500, 4000)))
    data, array, azimuths = real.respeaker()
    found = aoa.estimate_wideband(data, array, band=(500, 4000), elevation=0)
    yield judged("ReSpeaker", unit_vectors(azimuths, 0), found)

    array, impulses, truth = real.head()
    free = aoa.Array(array.positions, speed=343)
    options = {"sample_rate": real.HEAD_RATE, "band": (300, 7000)}
    for row in random.choice(len(truth), 12, replace=False):
        data = real.talker(random, impulses[row])
        yield judged("head", truth[row], aoa.estimate_wideband(data, array, **options))
        # Two ears in a free field give only the angle from their axis.
        found = aoa.estimate_wideband(data, free, **options)
        cone = unit_vectors(np.degrees(np.arcsin(truth[row, 1])), 0)
        yield judged("head, as a free field", cone, found)

    impulses, plain, truth = room_recordings.room()
    known = room_recordings.with_known_gain(plain)
    options = room_recordings.OVER_BAND
    for talkers in [1, 1, 2, 3] * 15:
        rows = apart(random, truth, talkers, 53)
        data = sum(room_recordings.talker(random, impulses[row]) for row in rows)
        for name, array in ("room", known), ("room, channel 6 too loud", plain):
            yield judged(name, truth[rows], aoa.estimate_wideband(data, array, **options))


def simulated(random, rounds):
    arrays = "ring of 5", "ring of 8", "line of 10", "4 × 4", "cube"
    for fault in WRONG_MODELS:
        for name in arrays * rounds:
            sources, snapshots = random.integers(1, 3), random.choice([1, 100, 100])
            snapshots = 100 if fault == "offset" else snapshots  # in one, an offset is a source
            data, truth = wrong_model(random, ARRAYS[name], fault, sources, snapshots)
            yield judged(fault, truth, aoa.estimate(data, ARRAYS[name]))


def summary(answers):
    good = np.array([answer.good for answer in answers])
    doubtful = np.array([answer.doubtful for answer in answers])
    ratios = np.concatenate([answer.errors / answer.std for answer in answers])
    return (
        f"{doubtful[~good].sum()} of {(~good).sum()}",
        f"{doubtful[good].sum()} of {good.sum()}",
        f"{np.mean(ratios < 2):.0%}",
        f"{np.median(ratios):.2f}",
    )


def report(title, answers):
    names = dict.fromkeys(answer.name for answer in answers)
    rows = [(name, *summary([a for a in answers if a.name == name])) for name in names]
    headings = "bad and doubtful", "good but doubtful", "error < 2 std", "median error / std"
    table([title, *headings], [*rows, ("all", *summary(answers))])


def main(seed=0, rounds=8):
    report("wrong model", list(simulated(np.random.default_rng(seed), rounds)))
    if real.FOLDER.is_dir():
        report("recording", [*narrowband(), *wideband(np.random.default_rng(seed))])
