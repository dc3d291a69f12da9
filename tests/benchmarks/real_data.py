"""Errors on the real recordings, with nothing set but what their notes give."""

from itertools import chain

import numpy as np

import gridless_aoa as aoa
import real_recordings as real
from benchmarks.reporting import table
from scenery import arc_errors, arcs

BAND = (500, 4000)


def _listed(errors):
    return ", ".join(f"{error:.2f}" for error in errors)


def rows():
    for options in {"sources": 1}, {"sources": 1, "backend": "admm"}, {}:
        found = [(aoa.estimate(d, a, **options), u) for d, a, u in real.bluetooth()]
        errors = [arcs(u, each.directions[0]).item() for each, u in found]
        counts = [len(each) for each, _ in found]
        spread = f"strongest: median {np.median(errors):.2f}, worst {max(errors):.2f}"
        yield "Bluetooth", options, f"{min(counts)} to {max(counts)}", spread
    data, array, truth = real.lofar()
    for options in {"sources": 6}, {}:
        found = aoa.estimate(data, array, **options)
        nearest = arcs(list(truth.values()), found.directions).min(axis=1)
        yield "LOFAR", options, len(found), f"{', '.join(truth)}: {_listed(nearest)}"
    data, array, truth = real.four_sources()
    for options in {"sources": 4}, {}:
        found = aoa.estimate(data, array, **options)
        yield "sphere, one snapshot", options, len(found), _listed(arc_errors(truth, found))
    for azimuth in 45, 315:
        data, array, truth = real.impulse(azimuth)
        for options in {"sources": 1}, {}:
            found = aoa.estimate_wideband(data, array, band=BAND, **options)
            error = _listed(arcs(truth, found.directions[0])[0])
            yield f"sphere, impulse from {azimuth}°", options, len(found), f"strongest: {error}"
    data, array, azimuths = real.respeaker()
    for options in {"sources": 2}, {}:
        found = aoa.estimate_wideband(data, array, band=BAND, **options)
        offsets = np.abs((azimuths[:, None] - found.azimuth + 180) % 360 - 180).min(axis=1)
        yield "ReSpeaker", options, len(found), f"in azimuth: {_listed(offsets)}"


def model_rows(random):
    for name in "four", "one":
        data, array, places = real.loudspeakers(name)
        truth = places - array.positions.mean(axis=0)
        truth /= np.linalg.norm(truth, axis=1, keepdims=True)
        for options in {"distance": (1, 10)}, {"sources": len(places)}:
            found = aoa.estimate(data, array, **options)
            errors, partners = arc_errors(truth, found, partners=True)
            text = _listed(errors)
            if found.positions is not None:
                misses = np.linalg.norm(found.positions[partners] - places, axis=1)
                text += f"; cm: {_listed(100 * misses)}"
            yield f"loudspeakers, {name}", options, len(found), text
    for parity in 0, 1:
        array, responses, truth = real.hf_radar(parity)
        found = [aoa.estimate(each, array, sources=1) for each in responses]
        yield f"HF radar, blocks {parity}", {"sources": 1}, 1, _spread(truth, found)
    array, impulses, truth = real.head()
    options = {"sample_rate": real.HEAD_RATE, "band": (300, 7000)}
    found = [
        aoa.estimate_wideband(real.talker(random, each), array, **options) for each in impulses
    ]
    counts = [len(each) for each in found]
    yield "head", options, f"{min(counts)} to {max(counts)}", _spread(truth, found)


def _spread(truth, found):
    errors = np.ravel([*map(arc_errors, truth, found)])
    warned = np.array([each.doubtful for each in found])
    return (
        f"{len(errors)} directions: median {np.median(errors):.2f}, RMS "
        f"{np.sqrt(np.mean(errors**2)):.2f}, worst {errors.max():.2f}; over 5°: "
        f"{(errors > 5).sum()}, of them doubtful {warned[errors > 5].sum()}; others doubtful "
        f"{warned[errors <= 5].sum()}"
    )


def main(seed=0):
    if not real.FOLDER.is_dir():
        print(f"There are no recordings in {real.FOLDER}. Name their folder in AOA_RECORDINGS.")
        return
    table(
        ["recording", "options", "sources found", "error°"],
        chain(rows(), model_rows(np.random.default_rng(seed))),
    )
