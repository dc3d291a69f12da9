"""Time and peak memory of ``aoa estimate --frame`` on a recording, and on one ten times longer."""

import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.reporting import table

SAMPLES = 200_000
NARROW = ["--wavelength", "0.1", "--frame", "256"]
BAND = ["--speed", "343", "--band", "1k:4k", "--frame", "8192"]
FORMATS = [
    *("npy", "npy-fortran", "npy-transposed", "npy-transposed-fortran"),
    *("hdf5", "hdf5-chunked", "mat73", "sigmf", "sigmf-gz", "sigmf-collection"),
    *("sigmf-collection-gz", "wav-16", "flac"),
]
AUDIO = ("wav-16", "flac")


def write(name, folder, samples):
    """Write one source at 20 dB on a cube of eight sensors, and return the recording's path."""
    import numpy as np

    from sample_files import AUDIO_WRITERS, DATA_WRITERS, SAMPLE_RATE
    from scenery import gaussian, grid, steering, unit_vectors

    random, positions, toward = np.random.default_rng(0), 0.04 * grid(2, 2, 2), unit_vectors(40, 25)
    np.save(folder / "positions.npy", positions)
    if name in AUDIO:
        cycles = np.outer(positions @ toward / 343, np.fft.rfftfreq(samples, 1 / SAMPLE_RATE))
        sound = np.fft.irfft(np.fft.rfft(random.normal(size=samples)) * np.exp(2j * np.pi * cycles))
        return AUDIO_WRITERS[name](folder, 0.1 * (sound + 0.1 * random.normal(size=sound.shape)))
    data = steering(positions / 0.1, toward) * gaussian(random, samples)
    return DATA_WRITERS[name](folder, data + 0.1 * gaussian(random, *data.shape))


def measure(name, samples):
    """Return wall seconds, CPU seconds and peak resident MiB of the whole command."""
    with tempfile.TemporaryDirectory() as folder:
        # A child's peak memory starts from its parent's, so this process never holds the data.
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            path = pool.apply(write, (name, Path(folder), samples))
        command = [sys.executable, "-c", "from gridless_aoa._cli.app import main; main()"]
        command += ["estimate", path, "--array", "positions.npy", "--sources", "1"]
        command += [*(BAND if name in AUDIO else NARROW), "--output", "frames.csv"]
        start = time.perf_counter()
        with subprocess.Popen(command, cwd=folder, stderr=subprocess.PIPE, text=True) as process:
            messages = process.stderr.read()
            _, status, usage = os.wait4(process.pid, 0)
        if status:
            raise RuntimeError(messages)
        peak = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
        return time.perf_counter() - start, usage.ru_utime + usage.ru_stime, peak


def row(name):
    pairs = zip(measure(name, SAMPLES), measure(name, 10 * SAMPLES), strict=True)
    return [name, *(f"{short:.1f} → {long:.1f} (× {long / short:.2f})" for short, long in pairs)]


def main(names=FORMATS):
    print(f"8 sensors, {SAMPLES:,} → {10 * SAMPLES:,} samples, start-up included.")
    print(f"Audio: {' '.join(BAND)}. Others: {' '.join(NARROW)}.")
    table(["format", "wall time (s)", "CPU time (s)", "peak memory (MiB)"], map(row, names))


if __name__ == "__main__":
    main(sys.argv[1:] or FORMATS)
