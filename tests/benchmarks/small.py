"""Small problems beside their peers: whole calls, each side in turn, on the same scenes.

PYTHONPATH=tests python -m benchmarks.small [SEED [ROW…]]
"""

import sys
from statistics import geometric_mean
from types import SimpleNamespace

import numpy as np

import gridless_aoa as aoa
from benchmarks.estimators import Pyroomacoustics
from benchmarks.reporting import ms, table, timed
from benchmarks.textbook import solve_textbook
from gridless_aoa.plugin import Program
from scenery import (
    CUBE,
    PLANE,
    arc_errors,
    cube,
    frequency_errors,
    gaussian,
    grid,
    observe,
    phasors,
    random_directions,
    steering,
    unit_vectors,
)

HEADINGS = ["work", "peer", "ours", "speed-up", "all read", "peer's error", "our error", "count"]

RADARS = {
    "3 × 4": grid(4, 1, 3),
    "a row of 8 under a row of 4": np.array(
        [*((x, 0, 0) for x in range(8)), *((x, 0, 1) for x in range(2, 6))]
    ),
}
"""Virtual arrays in half wavelengths, which face +y."""


def compared(work, theirs, ours, counts=None):
    """Each side is a list of (seconds, errors). The first call of each is left out of the times.

    Our seconds are a pair: for the call, and for the call with its errors and warnings read.
    """
    peer, (call, read) = (np.median([s for s, _ in side[1:]], axis=0) for side in (theirs, ours))
    errors = [np.median(np.concatenate([e.ravel() for _, e in side])) for side in (theirs, ours)]
    right = "given" if counts is None else f"{np.mean(counts):.0%} right"
    ratios = f"{peer / call:.3g}", f"{peer / read:.3g}"
    return work, ms(peer), ms(call), *ratios, *(f"{error:.2g}" for error in errors), right


def timed_and_read(function, *arguments, **options):
    found, seconds = timed(function, *arguments, **options)
    return found, (seconds, seconds + timed(lambda: found.doubtful)[1])


def in_turn(scenes, sides, run=10):
    """Give each side a run of scenes, as a user's loop does, and then the next side the same."""
    results = [[] for _ in sides]
    for first in range(0, len(scenes), run):
        for side, kept in zip(sides, results, strict=True):
            kept += [side(*scene) for scene in scenes[first : first + run]]
    return results


def beside(work, scenes, theirs, array, errors, run):
    """Compare on scenes of three sources: given and counted, and with and without reading all."""
    counts = []

    def ours(sources, read):
        def side(truth, data):
            found, seconds = (timed_and_read if read else timed)(
                aoa.estimate, data, array, sources=sources
            )
            counts.extend([len(found) == 3] * (sources is None))
            return seconds, errors(truth, found)

        return side

    sides = [ours(sources, read) for sources in (3, None) for read in (False, True)]
    peer, *runs = in_turn(scenes, [theirs, *sides], run)
    for calls, reads, right in (*runs[:2], None), (*runs[2:], counts):
        both = [((s, read[1]), e) for (s, e), (read, _) in zip(calls, reads, strict=True)]
        yield compared(work, peer, both, right)


def on_the_cube(random, snapshots, scenes=200):
    array, music = cube(), Pyroomacoustics(cube())
    truths = [random_directions(random, 3, separation=25) for _ in range(scenes)]
    made = [(u, observe(random, array, u, snr=10, snapshots=snapshots)[0]) for u in truths]

    def theirs(truth, data):
        found, seconds = music.run(data)
        return seconds, arc_errors(truth, found)

    work = f"cube, {snapshots} snapshot{'s' * (snapshots > 1)}"
    return beside(work, made, theirs, array, arc_errors, run=10)


def root_music(data, count):
    """Return the azimuths, for a line along x at half a wavelength."""
    sensors = len(data)
    noise = np.linalg.eigh(data @ data.conj().T / data.shape[1])[1][:, : sensors - count]
    projector = noise @ noise.conj().T
    roots = np.roots([np.trace(projector, lag) for lag in range(sensors - 1, -sensors, -1)])
    roots = roots[np.abs(roots) < 1]
    return np.degrees(np.arccos(np.angle(roots[np.argsort(-np.abs(roots))[:count]]) / np.pi))


def on_a_line(random, scenes=1000):
    array, made = aoa.make_array("ula", sensors=10), []
    while len(made) < scenes:
        azimuth = np.sort(random.uniform(30, 150, 3))
        if np.diff(azimuth).min() > 15:
            truth = unit_vectors(azimuth, 0)
            made.append((truth, observe(random, array, truth, snr=10, snapshots=100)[0]))

    def theirs(truth, data):
        azimuth, seconds = timed(root_music, data, 3)
        return seconds, arc_errors(truth, SimpleNamespace(directions=unit_vectors(azimuth, 0)))

    def errors(truth, found):
        level = unit_vectors(np.degrees(np.arccos(found.directions[:, 0])), 0)
        return arc_errors(truth, SimpleNamespace(directions=level))

    return beside("line of 10", made, theirs, array, errors, run=50)


def radar_cells(random, array, count, snr):
    """Return the directions in each cell, at least 30° apart, and the cells side by side."""
    truths = []
    while len(truths) < count:
        size = 1 + len(truths) % 2
        truth = unit_vectors(random.uniform(30, 150, size), random.uniform(-30, 30, size))
        if size == 1 or truth[0] @ truth[1] < np.cos(np.radians(30)):
            truths.append(truth)
    return truths, np.hstack([observe(random, array, u, snr=snr)[0] for u in truths])


def in_radar_cells(random, cells=2000, snr=20, repeats=5):
    angles = np.meshgrid(np.linspace(0, 180, 181), np.linspace(-90, 90, 181))
    points = unit_vectors(*angles).reshape(-1, 3)
    for name, places in RADARS.items():
        array = aoa.Array(places / 2, wavelength=1, facing=(0, 1, 0))
        weights = np.ascontiguousarray(steering(array.positions, points).conj().T)

        def maps(data, weights=weights):
            return [points[np.abs(weights @ cell).argmax()] for cell in data.T]

        def estimates(data, array=array):
            found = [frame.estimate for frame in aoa.estimate_frames(data, array, frame=1)]
            return [each for each in found if each.azimuth is not None and each.doubtful in (0, 1)]

        theirs, ours, counts = [], [], []
        for _ in range(repeats + 1):
            truths, data = radar_cells(random, array, cells, snr)
            peaks, seconds = timed(maps, data)
            highest = (SimpleNamespace(directions=peak[None]) for peak in peaks)
            errors = [arc_errors(*pair).min() for pair in zip(truths, highest, strict=True)]
            theirs.append((seconds / cells, np.array(errors)))
            found, seconds = timed(estimates, data)
            errors = [arc_errors(*pair) for pair in zip(truths, found, strict=True)]
            ours.append(([seconds / cells] * 2, np.concatenate(errors)))
            counts += [len(truth) == len(each) for truth, each in zip(truths, found, strict=True)]
        yield compared(f"radar cell, {name}", theirs, ours, counts)


def by_the_program(random):
    """The peer only solves. We also decompose, count, refine and certify."""
    speed_ups = []
    for name, indices, count, scenes in [
        ("3 × 6", PLANE, 2, 40),
        ("3 × 6", PLANE, 5, 40),
        ("cube", CUBE, 3, 20),
        ("cube", CUBE, 8, 20),
        ("12 × 12", grid(12, 12), 3, 8),
    ]:
        shape = tuple((indices.max(axis=0) + 1).tolist())
        sensing = np.eye(np.prod(shape))[np.ravel_multi_index(indices.T, shape)]
        theirs, ours, counts = [], [], []
        for _ in range(scenes + 1):
            truth = random.random((count, len(shape)))
            data = steering(indices, truth) @ phasors(random, count, 1)
            (_, toeplitz), seconds = timed(solve_textbook, Program(shape, sensing, data))
            found = aoa.decompose(toeplitz, shape, count, strict=False)
            theirs.append((seconds, frequency_errors(truth, found)))
            found, seconds = timed_and_read(
                aoa.estimate_frequencies, data, indices, relaxation="l1", backend="admm"
            )
            ours.append((seconds, frequency_errors(truth, found)))
            counts.append(len(found) == count)
        row = compared(f"`l1`, {name}, {count} sources", theirs, ours, counts)
        speed_ups.append(map(float, row[3:5]))
        yield row
    means = (f"{geometric_mean(each):.3g}" for each in zip(*speed_ups, strict=True))
    yield "`l1`, geometric mean", "", "", *means, "", "", ""


def by_covariance(random, scenes=3, snapshots=2048):
    array = aoa.make_array("ura", rows=32, columns=32, facing=(0, 0, 1))
    made = []
    for _ in range(scenes + 1):
        truth = unit_vectors(random.uniform(0, 360, 3), random.uniform(20, 80, 3))
        signals = gaussian(random, 3, snapshots)
        data = observe(random, array, truth, snr=0, amplitudes=signals)[0]
        made.append((truth, aoa.Covariance(data @ data.conj().T / snapshots, snapshots)))

    def side(method, sources, counts):
        def run(truth, matrix):
            options = {"method": method, "sources": sources}
            found, seconds = timed_and_read(aoa.estimate, matrix, array, **options)
            counts.append(len(found) == 3)
            return seconds[0] if method == "l0" else seconds, arc_errors(truth, found)

        return run

    for sources in 3, None:
        counts = []
        sides = [side("l0", sources, []), side("covariance", sources, counts)]
        yield compared("`covariance`, 32 × 32", *in_turn(made, sides), None if sources else counts)


ROWS = {
    "1": lambda random: on_the_cube(random, 100),
    "2": lambda random: on_the_cube(random, 1),
    "3": on_a_line,
    "4": in_radar_cells,
    "5": by_the_program,
    "6": by_covariance,
}


def main(seed=0, *names):
    random = np.random.default_rng
    table(HEADINGS, (row for name in names or ROWS for row in ROWS[name](random(int(seed)))))


if __name__ == "__main__":
    main(*sys.argv[1:])
