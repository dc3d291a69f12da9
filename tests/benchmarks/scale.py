"""Large arrays, long recordings, threads and start-up."""

import multiprocessing
import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import threadpoolctl

import gridless_aoa as aoa
from benchmarks.reporting import ms, table, timed
from gridless_aoa import _threads
from scenery import arc_errors, cube, grid, observe, random_directions

SOURCES, SNR, SPACING = 20, 10, 0.45


def positions_of(random, kind, sensors):
    """Lattices grow at a fixed spacing. Scattered sensors fill a box of side 30 λ."""
    if kind == "scattered":
        return 30 * random.random((sensors, 3))
    axes = {"plane": 2, "solid": 3}[kind]
    return SPACING * grid(*[round(sensors ** (1 / axes))] * axes)


def _large_case(seed, kind, sensors, scenes=5):
    random = np.random.default_rng(seed)
    facing = (0, 0, 1) if kind == "plane" else None
    positions, runs = positions_of(random, kind, sensors), []
    array = aoa.Array(positions, wavelength=1, facing=facing)
    with threadpoolctl.threadpool_limits(1):
        for _ in range(scenes + 1):
            truth = random_directions(random, SOURCES, separation=5)
            truth[:, 2] = np.abs(truth[:, 2]) if facing else truth[:, 2]
            found, seconds = timed(aoa.estimate, observe(random, array, truth, snr=SNR)[0], array)
            runs.append((seconds, len(found) == SOURCES, np.median(arc_errors(truth, found))))
    seconds, right, errors = zip(*runs, strict=True)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return len(positions), seconds[0], np.median(seconds[1:]), peak, right, np.median(errors)


def large_arrays(random):
    def rows():
        for kind, sensors in ("plane", 4096), ("solid", 4096), ("scattered", 2000):
            earlier = None
            for size in sensors // 10, sensors:
                # A new process each, so that the peak memory is this case's own.
                with multiprocessing.get_context("spawn").Pool(1) as pool:
                    case = pool.apply(_large_case, (random.integers(2**32), kind, size))
                count, first, later, peak, right, error = case
                growth = earlier and f"{later / earlier[1]:.1f} for {count / earlier[0]:.1f}"
                earlier = count, later
                counts = f"{sum(right)} of {len(right)}"
                yield (
                    kind,
                    count,
                    ms(first),
                    ms(later),
                    growth or "",
                    f"{peak:.0f} MB",
                    counts,
                    f"{error:.2g}",
                )

    table(
        [
            "array",
            "sensors",
            "first call",
            "later calls",
            "time grows",
            "peak memory",
            "count right",
            "median error°",
        ],
        rows(),
    )


def long_recordings(random):
    def scene(array, snapshots):
        truth = random_directions(random, 3, separation=25)
        data = observe(random, array, truth, snr=SNR, snapshots=snapshots)[0]
        found, seconds = timed(aoa.estimate, data, array)
        return seconds, np.median(arc_errors(truth, found))

    def rows():
        array, earlier = cube(), None
        for snapshots in 100, 1000, 10_000, 100_000:
            seconds, error = np.median([scene(array, snapshots) for _ in range(21)], axis=0)
            growth, earlier = earlier and f"{seconds / earlier:.1f}", seconds
            yield f"{snapshots:,}", ms(seconds), growth or "", f"{error:.2g}"

    table(["snapshots on the cube", "time", "grows by", "median error°"], rows())


def threads(random):
    """Time each setting with the toolbox's own choice switched off."""

    def row(method, side, snapshots):
        array = aoa.make_array("ura", rows=side, columns=side)
        data = observe(
            random, array, random_directions(random, 3, 25), snr=SNR, snapshots=snapshots
        )[0]
        seconds = {1: [], 2: []}
        for _ in range(7):
            for count, each in seconds.items():
                with threadpoolctl.threadpool_limits(count):
                    aoa.estimate(data, array, sources=3, method=method)  # wakes the threads
                    each.append(timed(aoa.estimate, data, array, sources=3, method=method)[1])
        return method, side**2, snapshots, *(ms(np.median(each)) for each in seconds.values())

    chosen, _threads.THREADED_VALUES = _threads.THREADED_VALUES, 0
    try:
        cases = [("sdp", 8, 1), ("sdp", 16, 1), ("l0", 8, 100), ("l0", 16, 256), ("l0", 32, 1024)]
        table(
            ["method", "sensors", "snapshots", "1 thread", "2 threads"],
            (row(*case) for case in cases),
        )
    finally:
        _threads.THREADED_VALUES = chosen


def start_up(_):
    commands = {
        "import numpy, scipy.linalg": [sys.executable, "-c", "import numpy, scipy.linalg"],
        "import gridless_aoa": [sys.executable, "-c", "import gridless_aoa"],
        "from gridless_aoa import estimate": [
            sys.executable,
            "-c",
            "from gridless_aoa import estimate",
        ],
        "aoa --help": [Path(sys.executable).with_name("aoa"), "--help"],
    }
    rounds = [
        [
            timed(subprocess.run, command, check=True, capture_output=True)[1]
            for command in commands.values()
        ]
        for _ in range(11)
    ]
    seconds = np.median(rounds, axis=0)
    rows = [
        (f"`{name}`", ms(s), f"{s / seconds[0]:.2f}")
        for name, s in zip(commands, seconds, strict=True)
    ]
    with tempfile.TemporaryDirectory() as folder:
        demo, cache = [commands["aoa --help"][0], "demo"], os.environ | {"NUMBA_CACHE_DIR": folder}
        for name in "`aoa demo`, the first time", "`aoa demo`, later":
            taken = timed(subprocess.run, demo, check=True, capture_output=True, env=cache)[1]
            rows.append((name, ms(taken), f"{taken / seconds[0]:.2f}"))
    table(["in a new process", "time", "ratio"], rows)


def main(seed=0):
    for part in large_arrays, long_recordings, threads, start_up:
        part(np.random.default_rng(seed))
