"""The slow tail: scenes that the model does not fit, with and without a time budget."""

import numpy as np

import gridless_aoa as aoa
from benchmarks.reporting import ms, table, timed
from scenery import CUBE, cube, heard, random_directions, spherical_waves, steering

BUDGET = 0.2


def near(random, snapshots):
    """Three sources at 3 to 10 wavelengths, which are taken for plane waves."""
    places = random.uniform(3, 10, (3, 1)) * random_directions(random, 3, separation=25)
    return heard(random, spherical_waves(cube(), places), 30, snapshots)[0]


def crowd(random):
    return heard(random, steering(CUBE, random.random((22, 3))))[0]


def row(name, scenes, function, array, **options):
    def seconds(**budget):
        return [
            timed(lambda y=y: function(y, array, **options, **budget).doubtful)[1] for y in scenes
        ]

    function(scenes[0], array, sources=1)
    free, limited = seconds(), seconds(time_budget=BUDGET)
    return name, len(scenes), *map(ms, (np.median(free), np.mean(free), max(free), max(limited)))


def main(seed=0):
    random = np.random.default_rng(seed)

    def rows():
        for snapshots in 1, 100:
            scenes = [near(random, snapshots) for _ in range(100)]
            yield row(f"near sources, snapshots: {snapshots}", scenes, aoa.estimate, cube())
        scenes = [crowd(random) for _ in range(10)]
        yield row("22 sources", scenes, aoa.estimate_frequencies, CUBE, sources=22)

    table(["cube", "scenes", "median", "mean", "slowest", f"slowest in {BUDGET} s"], rows())
