"""The real recordings, read as their notes describe. They are not part of the repository."""

import csv
import os
from pathlib import Path

import numpy as np

import gridless_aoa as aoa
from scenery import unit_vectors

BESIDE_THE_CLONE = Path(__file__).resolve().parents[2] / "shared" / "data"
FOLDER = Path(os.environ.get("AOA_RECORDINGS", BESIDE_THE_CLONE))


def _truth(name):
    with (FOLDER / name / "truth.csv").open() as file:
        rows = list(csv.DictReader(file))
    return [(r, unit_vectors(float(r["azimuth_deg"]), float(r["elevation_deg"]))) for r in rows]


def _array(path, **options):
    return aoa.Array(aoa.load_positions(FOLDER / path), **options)


def bluetooth():
    """Yield the data, the array and the tag's direction in each case."""
    for row, direction in _truth("bluetooth"):
        stem, wavelength = f"bluetooth/{row['case']}", float(row["wavelength_m"])
        array = _array(f"{stem}.positions.csv", wavelength=wavelength, facing=(0, 0, -1))
        yield np.load(FOLDER / f"{stem}.npy"), array, direction


def lofar():
    array = _array("lofar/positions.csv", wavelength=4.38554, facing=(0, 0, 1))
    truth = {row["source"]: direction for row, direction in _truth("lofar")}
    return aoa.Covariance(np.load(FOLDER / "lofar/covariance.npy")), array, truth


def four_sources():
    array = _array("sphere/positions.csv", frequency=5997, speed=346.38)
    data = aoa.load_data(FOLDER / "sphere/four_sources.mat", variable="y", sensors=110)
    return data, array, unit_vectors([45, 15, 345, 315], 0)


def impulse(azimuth):
    data = aoa.load_data(FOLDER / f"sphere/azimuth_{azimuth}.wav")
    return data, _array("sphere/positions.csv", speed=346.44), unit_vectors(azimuth, 0)


def respeaker():
    data = aoa.load_data(FOLDER / "respeaker/two_sources.wav", channels=[1, 2, 3, 4])
    return data, _array("respeaker/positions.csv", speed=343), np.array([0, 225])


def loudspeakers(name):
    """Return the data `four` or `one`, the array, and the sources' positions."""
    file = np.load(FOLDER / "near-field/loudspeakers.npz")
    array = aoa.Array(file["positions"], wavelength=float(file["wavelength"]), facing=(0, 0, 1))
    return file[name], array, file["sources"][: 4 if name == "four" else 1]


def hf_radar(parity):
    """Return an array that knows alternate blocks of 10°, and the rest with its directions."""
    file = np.load(FOLDER / "hf-radar/pattern.npz")
    responses, directions = file["responses"], unit_vectors(file["azimuth"], 0)
    known = file["azimuth"] // 10 % 2 == parity
    pattern = aoa.Pattern(directions[known], responses[:, known])
    array = aoa.Array(np.zeros((3, 3)), frequency=float(file["frequency"]), element=pattern)
    return array, responses[:, ~known].T, directions[~known]


HEAD_RATE = 44100


def head():
    """Return an array that knows every second direction, and the others' impulse responses."""
    import h5py

    path = FOLDER / "head/mit_kemar_normal_pinna.sofa"
    whole = aoa.load_array(path, speed=343)
    with h5py.File(path) as file:
        impulses, places = file["Data.IR"][1::2], file["SourcePosition"][1::2]
    full = whole.element
    pattern = aoa.Pattern(full.directions[::2], full.responses[:, ::2], full.frequencies)
    array = aoa.Array(whole.positions, speed=343, element=pattern)
    return array, impulses, unit_vectors(places[:, 0], places[:, 1])


def talker(random, impulses, seconds=0.5, snr=20):
    """Return noise with the slope and the syllables of speech, through these impulse responses."""
    from scipy.signal import fftconvolve, lfilter

    time = np.arange(round(seconds * HEAD_RATE)) / HEAD_RATE
    voice = lfilter([1], [1, -0.9], random.standard_normal(len(time)))
    samples = fftconvolve((voice * np.sin(4 * np.pi * time) ** 2)[None], impulses)
    return samples + 10 ** (-snr / 20) * samples.std() * random.standard_normal(samples.shape)
