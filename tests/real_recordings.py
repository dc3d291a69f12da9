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
