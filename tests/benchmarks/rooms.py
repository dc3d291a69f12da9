"""The tables of docs/rooms.md: talkers in simulated and real rooms, beside pyroomacoustics."""

import copy

import numpy as np
import pyroomacoustics as pra
from scipy.optimize import linear_sum_assignment

import gridless_aoa as aoa
import real_recordings as real
import room_recordings
from benchmarks.reporting import ms, table, timed
from scenery import arcs, unit_vectors
from talkers import CUBE, OVER_BAND, RATE, RING, SPEED, apart, heard, layout

ROOMS = 40
PEERS, SEGMENTS, GRID = ("SRP", "NormMUSIC", "MUSIC"), (256, 512), 2000
ARRAYS = {
    "cube": aoa.Array(CUBE, speed=SPEED),
    "ring": aoa.Array(RING, speed=SPEED, facing=(0, 0, 1)),
}


def simulated(random, rt60):
    """Return three talkers' impulse responses to each array, and their directions."""
    size, centre, places = layout(random, 3)
    absorption, order = pra.inverse_sabine(rt60, size)
    room = pra.ShoeBox(size, RATE, materials=pra.Material(absorption), max_order=min(order, 50))
    for place in places:
        room.add_source(centre + place)
    room.add_microphone_array((centre + np.vstack([CUBE, RING])).T)
    room.compute_rir()
    length = round(rt60 * RATE) + 1000
    impulses = np.array([[np.pad(h, (0, length))[:length] for h in row] for row in room.rir])
    cube, ring = np.split(impulses.swapaxes(0, 1), [len(CUBE)], axis=1)
    return {"cube": cube, "ring": ring}, places / np.linalg.norm(places, axis=1, keepdims=True)


def peer(name, size, samples, array, count):
    """Return its highest peaks. Those of a flat array come in mirror pairs, which count once."""
    flat = array.facing is not None
    wanted = {"num_src": count, "dim": 3, "n_grid": GRID}
    doa = pra.doa.algorithms[name](array.positions.T, RATE, size, c=SPEED, **wanted)
    samples = samples if array.gains is None else samples / np.abs(array.gains)[:, None]
    spectra = pra.transform.stft.analysis(samples.T, size, size // 2, win=pra.hann(size))
    doa.locate_sources(spectra.transpose(2, 1, 0), freq_range=list(OVER_BAND["band"]))
    peaks = np.array(doa.grid.find_peaks(k=4 * count)) if flat else np.array(doa.src_idx)
    peaks = peaks[np.argsort(-doa.grid.values[peaks])]
    found = unit_vectors(np.degrees(doa.grid.azimuth), 90 - np.degrees(doa.grid.colatitude))[peaks]
    if flat:
        found[:, 2] = np.abs(found[:, 2])
        found = found[~np.tril(arcs(found, found) < 10, -1).any(axis=1)]
    return found[:count]


def errors(truth, directions):
    """Pair them off. A talker that is left over is 180° off."""
    each, costs = np.full(len(truth), 180.0), arcs(truth, directions)
    rows, columns = linear_sum_assignment(np.minimum(costs, 30))
    each[rows] = costs[rows, columns]
    return each


def score(each):
    each = np.concatenate(each)
    return f"{np.mean(each < 10):.0%}, {np.median(each):.1f}°"


def ours(scenes, array, seen, over_band=OVER_BAND):
    """Return the errors with the count given, the share counted right, and the seconds."""
    given, right, seconds = [], [], []
    for samples, truth in scenes:
        fresh = copy.copy(array)  # so that the time includes the tables that an array keeps
        found, time = timed(aoa.estimate_wideband, samples, fresh, sources=len(truth), **over_band)
        counted = aoa.estimate_wideband(samples, fresh, **over_band)
        given.append(errors(truth, found.directions))
        right.append(len(counted) == len(truth))
        seconds.append(time)
        off = arcs(truth, counted.directions).min(axis=0, initial=180)
        good = right[-1] and errors(truth, counted.directions).max() < 10
        seen.append((good, counted.doubtful, (off / counted.std)[off < 30]))
    return score(given), f"{np.mean(right):.0%}", ms(np.median(seconds))


def row(scenes, array, seen):
    """Each peer has the better of its two lengths of segment, and NormMUSIC's time the shorter."""
    theirs, seconds = [], {}
    for name in PEERS:
        runs = []
        for size in SEGMENTS:
            found = [timed(peer, name, size, x, array, len(truth)) for x, truth in scenes]
            runs.append([errors(scene[1], f[0]) for scene, f in zip(scenes, found, strict=True)])
            seconds[name, size] = np.median([time for _, time in found])
        theirs.append(score(max(runs, key=lambda run: np.mean(np.concatenate(run) < 10))))
    found, right, time = ours(scenes, array, seen)
    return found, *theirs, right, time, ms(min(seconds["NormMUSIC", size] for size in SEGMENTS))


def simulated_rows(random, seen):
    rooms = {rt60: [simulated(random, rt60) for _ in range(ROOMS)] for rt60 in (0.2, 0.5, 0.8)}
    for name, array in ARRAYS.items():
        for rt60, each in rooms.items():
            for count in 1, 2, 3:
                scenes = [(heard(random, h[name][:count]), truth[:count]) for h, truth in each]
                yield name, rt60, count, *row(scenes, array, seen.setdefault(name, []))


def real_rows(random, seen):
    impulses, plain, truth = room_recordings.room()
    array = room_recordings.with_known_gain(plain)
    for count in 1, 2, 3:
        chosen = [apart(random, truth, count) for _ in range(ROOMS)]
        scenes = [(heard(random, impulses[rows]), truth[rows]) for rows in chosen]
        yield "real room", 0.64, count, *row(scenes, array, seen.setdefault("real room", []))


def head_rows(random, seen):
    array, impulses, truth = real.head()
    options = {"sample_rate": real.HEAD_RATE, "band": (300, 7000)}
    for count in 1, 2, 3:
        chosen = [apart(random, truth, count) for _ in range(ROOMS)]
        scenes = [(heard(random, impulses[k], rate=real.HEAD_RATE), truth[k]) for k in chosen]
        yield count, *ours(scenes, array, seen.setdefault("head", []), options)


def tracking_rows(random, seconds=20):
    """Two talkers stay where they are. The time is that of the estimates and the tracks."""
    rooms = [simulated(random, 0.5) for _ in range(ROOMS // 4)]
    scenes = [(heard(random, h["cube"][:2], seconds), truth[:2]) for h, truth in rooms]
    for frame in 2048, 4096, 8192:
        counts, each, shares = [], [], []
        for samples, truth in scenes:
            frames = aoa.estimate_frames(
                samples, copy.copy(ARRAYS["cube"]), frame=frame, **OVER_BAND
            )
            tracks, time = timed(aoa.track, frames)
            longest = sorted(tracks, key=lambda track: -len(track.frames))[:2]
            each += [arcs(truth, track.directions).min(axis=0) for track in longest]
            ends = np.reshape([track.directions[-1] for track in longest], (-1, 3))
            counts.append((errors(truth, ends).max() < 10, len(tracks) == 2))
            shares.append(time / seconds)
        both, alone = (f"{n} of {len(scenes)}" for n in np.sum(np.cumprod(counts, axis=1), axis=0))
        error = f"{np.median(np.concatenate(each)):.1f}°"
        yield (
            f"{frame / RATE:.2f}",
            both,
            alone,
            error,
            f"{np.median(shares):.2f}",
            f"{max(shares):.2f}",
        )


def doubt_rows(seen):
    for name, results in seen.items():
        good, doubtful = np.array([result[:2] for result in results]).T
        ratios = np.concatenate([result[2] for result in results])
        shares = (f"{doubtful[kind].mean():.0%} of {kind.sum()}" for kind in (good, ~good))
        yield name, *shares, f"{np.median(ratios):.1f}", f"{np.mean(ratios < 2):.0%}"


def main(seed=0):
    random, seen = np.random.default_rng(seed), {}
    headings = ["array", "RT60, s", "talkers", "ours", *PEERS, "count right", "our time"]
    table([*headings, "NormMUSIC's time"], simulated_rows(random, seen))
    if real.FOLDER.is_dir():
        table([*headings, "NormMUSIC's time"], real_rows(random, seen))
        table(["talkers on two ears", "ours", "count right", "time"], head_rows(random, seen))
    headings = ["array", "good answers doubtful", "others doubtful", "median error / std"]
    table([*headings, "within 2 std"], doubt_rows(seen))
    headings = ["frame, s", "a track for each", "and no other", "median error"]
    table([*headings, "time / length", "at worst"], tracking_rows(random))
