"""Errors on the real recordings, with nothing set but what their notes give."""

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


def main(seed=0):
    if not real.FOLDER.is_dir():
        print(f"There are no recordings in {real.FOLDER}. Name their folder in AOA_RECORDINGS.")
        return
    table(["recording", "options", "sources found", "error°"], rows())
