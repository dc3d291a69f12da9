"""Tracks of sources that cross, through `estimate_frames`; and of made-up talkers in a room."""

import sys

import numpy as np

import gridless_aoa as aoa
from benchmarks.reporting import ms, table, timed
from tracking.moving_sources import ARRAYS, crossing, frames_of, score, talkers

TRIALS = 20
CROSSINGS = [  # wideband, dB, degrees a frame, degrees apart
    (False, 20, 1, 4),
    (False, 10, 0.3, 4),
    (False, 10, 1, 4),
    (False, 10, 3, 4),
    (False, 10, 1, 0),
    (False, 0, 1, 4),
    (True, 10, 2, 4),
]
MEASURES = ["right", "and closer", "frames", "filtered", "smoothed"]


def measures(scenes, costs):
    """The errors are medians over the sources of the scenes that are right."""
    scores = []
    for truth, estimates in scenes:
        tracks, seconds = timed(aoa.track, estimates)
        filtered, streaming = timed(aoa.track, estimates, smooth=False)
        costs.append(np.array([streaming, seconds]) / len(estimates))
        scores.append([score(each, truth, estimates) for each in (tracks, filtered)])
    right = [pair for pair in scores if pair[0].whole]
    closer = sum((found.track_errors < found.frame_errors).all() for found, _ in right)
    errors = [
        (found.frame_errors, other.track_errors, found.track_errors) for found, other in right
    ]
    medians = np.nanmedian(errors, axis=(0, 2)) if right else [np.nan] * 3
    return [f"{len(right)} of {len(scores)}", closer, *(f"{each:.2f}°" for each in medians)]


def crossings(seeds, costs):
    for number, name in enumerate(ARRAYS):
        for row, (wideband, snr, speed, apart) in enumerate(CROSSINGS):
            if name == "line" and apart == 0:
                continue  # on a line they always meet
            scenes = []
            for seed in seeds[: len(seeds) // 2 if wideband else None]:
                random = np.random.default_rng([seed, number, row])
                truth = crossing(random, name, speed, apart)
                frames = frames_of(random, name, truth, snr, wideband=wideband)
                scenes.append((truth, [frame.estimate for frame in frames]))
            setting = [name, "wide" if wideband else "narrow", f"{snr} dB", f"{speed}°"]
            yield [*setting, f"{apart * (name != 'line')}°", *measures(scenes, costs)]


def rooms(seeds):
    for count in 1, 2, 3:
        for factor in 1, 2.5:
            generators = (np.random.default_rng([seed, count]) for seed in seeds)
            scenes = (talkers(each, count, overconfidence=factor) for each in generators)
            yield [count, factor, *measures(scenes, [])]


def main(first_seed=0):
    seeds, costs = range(first_seed, first_seed + TRIALS), []
    print(f"Seeds {seeds[0]} to {seeds[-1]}.")
    table(["array", "band", "SNR", "speed", "apart", *MEASURES], crossings(seeds, costs))
    streaming, smoothing = np.median(costs, axis=0)
    print(f"\nA frame takes {ms(streaming)}, and {ms(smoothing)} with smoothing.")
    table(["talkers", "error bars too small by", *MEASURES], rooms(seeds))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
