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
    *("sigmf-collection-gz", "hdf5-chunk-for-each-channel", "hdf5-parts", "npy-pairs", "npy-cube"),
    *("raw", "raw-for-each-channel", "krakensdr", "dca1000"),
    *("wav-16", "wav-stale", "flac", "flac-piped"),
]
AUDIO = ("wav-16", "wav-stale", "flac", "flac-piped")


def write(name, folder, samples):
    """Write one source at 20 dB on a cube of eight sensors. Return the command's arguments."""
    import numpy as np

    from sample_files import AUDIO_WRITERS, DATA_WRITERS, SAMPLE_RATE
    from scenery import gaussian, grid, steering, unit_vectors

    random, positions, toward = np.random.default_rng(0), 0.04 * grid(2, 2, 2), unit_vectors(40, 25)
    np.save(folder / "positions.npy", positions)
    if name in AUDIO:
        cycles = np.outer(positions @ toward / 343, np.fft.rfftfreq(samples, 1 / SAMPLE_RATE))
        sound = np.fft.irfft(np.fft.rfft(random.normal(size=samples)) * np.exp(2j * np.pi * cycles))
        sound = 0.1 * (sound + 0.1 * random.normal(size=sound.shape))
        path = AUDIO_WRITERS["flac" if "flac" in name else "wav-16"](folder, sound)
        if place := {"wav-stale": 40, "flac-piped": 22}.get(name):  # of the length in the header
            with path.open("r+b") as file:
                file.seek(place)
                file.write(bytes(4))
        return [path]
    data = steering(positions / 0.1, toward) * gaussian(random, samples)
    data += 0.1 * gaussian(random, *data.shape)
    return (
        [DATA_WRITERS[name](folder, data)]
        if name in DATA_WRITERS
        else laid_out(name, folder / "data", data)
    )


def laid_out(name, path, data):
    """Write what an instrument would."""
    import numpy as np

    from sample_files import dca1000_words, kraken_frame, save_hdf5

    chirps = data.reshape(len(data), -1, 250).swapaxes(0, 1)
    if name == "hdf5-chunk-for-each-channel":
        save_hdf5(path, {"y": data}, chunks=(1, data.shape[1]), compression=1, shuffle=True)
    elif name == "hdf5-parts":
        save_hdf5(path, {"I": data.real, "Q": data.imag})
    elif name.startswith("npy"):
        with path.open("wb") as file:
            np.save(file, chirps if name == "npy-cube" else np.stack([data.real, data.imag], -1))
    elif name == "raw":
        data.T.astype("<c8").tofile(path)
        return [path, "--sample-type", "cf32_le"]
    elif name == "krakensdr":
        path.write_bytes(b"".join(map(kraken_frame, np.split(data, data.shape[1] // 50_000, 1))))
    elif name == "dca1000":
        path.write_bytes(dca1000_words(1000 * chirps.reshape(-1, 2, 4, 250), 2))
        return [path, "--reader", "dca1000:samples=250,transmitters=2"]
    else:
        paths = [path.with_name(f"ch{number}.cfile") for number in range(len(data))]
        for each, channel in zip(paths, data, strict=True):
            channel.astype("<c8").tofile(each)
        return paths
    return [path]


def measure(name, samples):
    """Return wall seconds, CPU seconds and peak resident MiB of the whole command."""
    with tempfile.TemporaryDirectory() as folder:
        # A child's peak memory starts from its parent's, so this process never holds the data.
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            data = pool.apply(write, (name, Path(folder), samples))
        command = [sys.executable, "-c", "from gridless_aoa._cli.app import main; main()"]
        command += ["estimate", *data, "--array", "positions.npy", "--sources", "1"]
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
