"""Whole channels: speed, a ray-traced city, the bound, diffuse scattering, and a real room."""

import multiprocessing
import resource

import numpy as np
import scipy.fft

import gridless_aoa as aoa
from benchmarks.reporting import ms, table, timed
from channel_scenes import (
    CARRIER,
    WIFI,
    channel,
    city_links,
    cube,
    diffuse,
    line,
    matches,
    noisy,
    tones,
)
from real_recordings import FOLDER
from room_recordings import RATE, room
from scenery import arcs, grid, phasors, random_directions, unit_vectors


def _speed_case(seed, kind, count, scenes):
    """Return the seconds of each whole call, with new arrays, and those of a twice-padded FFT."""
    random, hertz, runs = np.random.default_rng(seed), tones(256), []
    for _ in range(scenes + 1):
        gains, delay = phasors(random, count), random.uniform(0, 2.3e-6, count)
        arrivals, departures = unit_vectors(random.uniform(20, 160, (2, count)), 0)
        receiver, more, truth = line(8), {}, {}
        if kind == "radar":
            more = {"times": 1e-4 * np.arange(128)}
            truth = {"doppler": random.uniform(-4e3, 4e3, count)}
        elif kind == "planar":
            receiver = aoa.make_array("ura", rows=8, columns=8, frequency=CARRIER)
            arrivals = random_directions(random, count)
        else:
            more, truth = {"transmitter": line(8)}, {"departures": departures}
        data = noisy(random, channel(gains, receiver, arrivals, hertz, delay, **more, **truth), 20)
        if kind == "lattice":
            found, seconds = timed(aoa.estimate_frequencies, data.ravel(), grid(*data.shape))
        else:
            found, seconds = timed(aoa.estimate_channel, data, receiver, frequencies=hertz, **more)
        runs.append((seconds, len(found) == count))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    data = data.reshape(8, -1, data.shape[-1])
    padded = [timed(scipy.fft.fftn, data, [2 * side for side in data.shape])[1] for _ in range(9)]
    return *zip(*runs, strict=True), min(padded), peak


def speed(random, scenes=30):
    def row(name, kind, count):
        # A new process each, so that the peak memory is this case's own.
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            seconds, right, fft, peak = pool.apply(
                _speed_case, (random.integers(2**32), kind, count, scenes)
            )
        usual, worst = np.median(seconds[1:]), max(seconds[1:])
        each = f"{usual / fft / count:.1f}", f"{worst / fft / count:.1f}"
        return name, count, ms(usual), *each, f"{sum(right)} of {len(right)}", f"{peak:.0f}"

    cases = [
        ("8 receivers × 8 transmitters × 256 tones", "mimo", 40),
        ("8 × 8 receivers × 256 tones", "planar", 40),
        ("8 × 8 × 256, by `estimate_frequencies`", "lattice", 40),
        ("8 receivers × 256 tones × 128 times", "radar", 10),
    ]
    headings = ["channel", "paths", "median", "FFTs a path", "at worst", "count right", "MiB"]
    table(headings, (row(*case) for case in cases))


def city(random, draws=10):
    array, hertz, hits, true, errors, doubts = cube(), tones(256), [], [], [], []
    near = []
    for gains, arrivals, _, delay, _ in [*city_links()] * draws:
        clean = channel(gains, array, arrivals, hertz, delay)
        found = aoa.estimate_channel(noisy(random, clean, 20), array, frequencies=hertz)
        is_found, is_near = matches(arrivals, delay, found)
        near += [*is_near]
        hits += [*is_found[np.abs(gains) > 10 ** (-25 / 20) * np.abs(gains).max()]]
        true += [*matches(arrivals, delay, found, 5, 5e-9)[1]]
        errors.append(np.linalg.norm(found.response() - clean) / np.linalg.norm(clean))
        doubts.append(found.doubtful)
    shares = (f"{each:.1%}" for each in (np.mean(hits), 1 - np.mean(true), 1 - np.mean(near)))
    row = *shares, f"{20 * np.log10(np.median(errors)):.1f} dB", f"{np.mean(doubts):.0%}"
    table(
        ["found", "false", "not within 2° and 1 ns", "rebuilt channel's error", "doubtful"], [row]
    )


def bound(random, scenes=400):
    receiver, hertz, times = cube(3), tones(32), 1e-3 * np.arange(8)
    transmitter = aoa.make_array("uca", sensors=6, radius=0.4, frequency=CARRIER, facing=(0, 0, 1))
    places = {
        "azimuth": [30, 150, 260],
        "elevation": [10, -30, 40],
        "departure_azimuth": [200, 80, 320],
        "departure_elevation": [45, 30, 60],
        "delay": [30e-9, 110e-9, 220e-9],
        "doppler": [-210, 40, 300],
    }
    axes = {"frequencies": hertz, "transmitter": transmitter, "times": times}
    gains, errors, bars = np.array([1, 0.7j, -0.5]), [], []
    least = aoa.crb(receiver, **axes, **places, amplitudes=gains, snr=0)
    for seed in random.integers(2**32, size=scenes).tolist():
        data = aoa.simulate(receiver, **axes, **places, amplitudes=gains, snr=0, seed=seed).data
        if len(found := aoa.estimate_channel(data, receiver, **axes)) == 3:
            errors.append([getattr(found, name) - truth for name, truth in places.items()])
            bars.append([getattr(found, f"{name}_std") for name in places])
    rms, least = np.sqrt(np.mean(np.square(errors), 0)), [getattr(least, name) for name in places]
    rows = {"rms error": rms / least, "error bar": np.mean(bars, axis=0) / least}
    table(
        ["over the bound", *places],
        [(name, *(f"{r.min():.2f} to {r.max():.2f}" for r in each)) for name, each in rows.items()],
    )
    print(f"\nCounted right: {len(errors)} of {scenes}")


def scattering(random, scenes=50):
    def row(name, array, hertz, decay, snr, field):
        cell, right, shares = 1 / np.ptp(hertz), 0, []
        for _ in range(scenes):
            delay = cell * (2 + 3 * np.arange(5) + random.random(5))
            gains = phasors(random, 5) * 10 ** (-np.arange(5) * 1.5 / 20)
            paths = channel(gains, array, random_directions(random, 5, 25), hertz, delay)
            spread = diffuse(random, array, hertz, delay[0], decay * cell, field())
            data = paths + spread * np.sqrt(np.mean(np.abs(paths) ** 2) / 2)
            found = aoa.estimate_channel(noisy(random, data, snr), array, frequencies=hertz)
            right, shares = right + (len(found) == 5), [*shares, found.diffuse_share]
        return name, snr, f"{right / scenes:.0%}", f"{np.median(shares):.2f}"

    fields = {
        "white over the antennas": lambda: None,
        "from all directions": lambda: random_directions(random, 300),
        "from a sector of 60°": lambda: unit_vectors(*random.uniform(0, [[60], [20]], (2, 300))),
    }
    cases = [
        (f"{name}, {kind}", array, hertz, decay, snr, field)
        for name, array, hertz, decay in [
            ("4 × 4 × 4, 256 tones", cube(), tones(256), 15),
            ("line of 8, 52 tones", line(8), WIFI, 8),
        ]
        for kind, field in fields.items()
        for snr in (10, 30)
    ]
    table(["channel", "SNR, dB", "counted as five", "diffuse share"], (row(*c) for c in cases))


def real_room(random):
    impulses, plain, truth = room()

    def row(low, high, seconds, gains):
        array = aoa.Array(plain.positions, frequency=(low + high) / 2, speed=343, gains=gains)
        length = round(seconds * RATE)
        hertz, errors, counts, doubts = np.fft.rfftfreq(length, 1 / RATE), [], [], []
        band = (hertz >= low) & (hertz <= high)
        for impulse, direction in zip(impulses, truth, strict=True):
            data = np.fft.rfft(impulse[:, :length])[:, band]
            found = aoa.estimate_channel(data, array, frequencies=hertz[band])
            missed = found.first is None
            errors.append(
                180 if missed else arcs(found.directions[[found.first]], direction[None]).item()
            )
            counts, doubts = [*counts, len(found)], [*doubts, found.doubtful]
        figures = f"{np.median(errors):.1f}°", f"{max(errors):.1f}°", f"{np.median(counts):.0f}"
        return (
            f"{low}–{high}",
            seconds,
            "known" if gains else "unknown",
            *figures,
            f"{np.mean(doubts):.0%}",
        )

    bands = (1500, 2500), (1000, 3000), (300, 3500)
    cases = [(*band, 0.6, [1] * 6 + [3]) for band in bands]
    cases += [(1000, 3000, 0.032, [1] * 6 + [3]), (1000, 3000, 0.6, None)]
    headings = ["band, Hz", "seconds", "gains", "median error", "worst", "paths", "doubtful"]
    table(headings, (row(*case) for case in cases))


def main(seed=0):
    random = np.random.default_rng(seed)
    for part in speed, bound, scattering, *[city, real_room] * FOLDER.exists():
        part(random)
