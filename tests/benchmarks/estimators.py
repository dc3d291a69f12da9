"""The default estimators beside their peers: each side in turn, on the same scenes."""

import numpy as np

import gridless_aoa as aoa
from benchmarks.reporting import ms, table, timed
from benchmarks.textbook import solve_textbook
from gridless_aoa.plugin import Program
from scenery import (
    CUBE,
    arc_errors,
    cube,
    frequency_errors,
    gaussian,
    observe,
    random_directions,
    steering,
    unit_vectors,
)


class Pyroomacoustics:
    """Its MUSIC on one frequency bin. The constructor is the set-up, which is not timed."""

    RATE, LENGTH, BIN, SPEED = 16000, 256, 32, 343.0

    def __init__(self, array):
        import pyroomacoustics

        wavelength = self.SPEED * self.LENGTH / (self.RATE * self.BIN)
        self.music = pyroomacoustics.doa.MUSIC(
            (array.positions * wavelength).T, self.RATE, self.LENGTH, c=self.SPEED, num_src=3, dim=3
        )

    def run(self, data):
        spectra = np.zeros((len(data), self.LENGTH // 2 + 1, data.shape[1]), complex)
        spectra[:, self.BIN] = data
        seconds = timed(self.music.locate_sources, spectra, freq_bins=[self.BIN])[1]
        elevation = 90 - np.degrees(self.music.colatitude_recon)
        self.directions = unit_vectors(np.degrees(self.music.azimuth_recon), elevation)
        return self, seconds


def _summary(runs, baseline):
    """Return the first call, the median of later ones, the speed-up and the median error."""
    seconds, errors = zip(*runs, strict=True)
    later, others = np.median(seconds[1:]), np.median([s for s, _ in baseline[1:]])
    return ms(seconds[0]), ms(later), f"{others / later:.1f}", f"{np.median(errors):.2g}"


def against_music(random, scenes=100):
    def rows(case, **signal):
        def ours(**options):
            array = cube()  # its own, so that each pays for its first call
            return lambda data: timed(aoa.estimate, data, array, **options)

        sides = {
            "pyroomacoustics MUSIC": Pyroomacoustics(cube()).run,
            "our `music`": ours(sources=3, method="music"),
        }
        if signal.get("coherent"):  # the benchmark `small` has the default on the other scenes
            sides |= {"default, K given": ours(sources=3), "default, K counted": ours()}
        runs = {name: [] for name in sides}
        for _ in range(scenes):
            truth = random_directions(random, 3, separation=25)
            data = observe(random, cube(), truth, snr=10, **signal)[0]
            for name, side in sides.items():
                found, seconds = side(data)
                runs[name].append((seconds, arc_errors(truth, found)))
        return [(case, name, *_summary(runs[name], runs["pyroomacoustics MUSIC"])) for name in runs]

    table(
        ["snapshots", "estimator", "first call", "later calls", "speed-up", "median error°"],
        [
            *rows("100", snapshots=100),
            *rows("100, coherent", snapshots=100, coherent=True),
        ],
    )


def against_the_program(random, scenes=40):
    sensing = np.eye(64)[np.ravel_multi_index(CUBE.T, (4, 4, 4))]
    runs = {"textbook program in cvxpy with SCS": [], "default `estimate_frequencies`": []}
    theirs, ours = runs.values()
    for _ in range(scenes):
        truth = random.random((3, 3))
        data = steering(CUBE, truth) @ gaussian(random, 3, 1)
        (_, toeplitz), seconds = timed(solve_textbook, Program((4, 4, 4), sensing, data))
        found = aoa.decompose(toeplitz, (4, 4, 4), 3, strict=False)
        theirs.append((seconds, frequency_errors(truth, found)))
        found, seconds = timed(aoa.estimate_frequencies, data, CUBE)
        ours.append((seconds, frequency_errors(truth, found)))
    table(
        ["cube, K = 3, no noise", "first call", "later calls", "speed-up", "median error"],
        [(name, *_summary(each, theirs)) for name, each in runs.items()],
    )


def read(found):
    assert found.doubtful in (True, False)
    return found


def frames(random, count=2000):
    array = aoa.make_array("ura", rows=4, columns=4, facing=(0, 0, 1))
    azimuth, elevation = np.linspace(0, 360, count), np.linspace(20, 70, count)

    def row(size, number, sources):
        truth = unit_vectors(azimuth[:, None] + 150 * np.arange(number), elevation[:, None])
        parts = [observe(random, array, u, snr=10, snapshots=size)[0] for u in truth]
        data = np.hstack(parts)
        sides = [
            lambda: [read(aoa.estimate(part, array, sources=sources)) for part in parts],
            lambda: [
                read(f.estimate)
                for f in aoa.estimate_frames(data, array, frame=size, sources=sources)
            ],
        ]
        rates, errors = [], []
        for found, seconds in map(timed, sides):
            rates.append(count / seconds)
            errors.append(np.median([arc_errors(*pair) for pair in zip(truth, found, strict=True)]))
        return (
            size,
            f"{number}, {'given' if sources else 'counted'}",
            *(f"{rate:,.0f}" for rate in rates),
            f"{rates[1] / rates[0]:.1f}",
            " and ".join(f"{error:.2g}" for error in errors),
        )

    table(
        [
            "snapshots a frame",
            "sources",
            "loop, frames/s",
            "`estimate_frames`",
            "speed-up",
            "median errors°",
        ],
        (row(size, *count) for size in (1, 16, 256) for count in [(1, 1), (1, None), (2, None)]),
    )


def main(seed=0):
    for part in against_music, against_the_program, frames:
        part(np.random.default_rng(seed))
