"""Loading a CSV beside `numpy.loadtxt`, and how soon a command refuses what it cannot use."""

import json
import subprocess
import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np

import gridless_aoa as aoa
from benchmarks.reporting import table, timed
from sample_files import acoular, records, rows, save_workbook

RANDOM = np.random.default_rng(0)
PAIRS = ",".join(f"re{n},im{n}" for n in range(8))
TABLES = {
    "a column for each sensor": ((125_000, 8), float, {}),
    "a row for each sensor": ((8, 125_000), float, {}),
    "six decimals": ((330_000, 8), float, {"fmt": "%.6f"}),
    "whole numbers": ((850_000, 8), float, {"fmt": "%d"}),
    "complex numbers": ((60_000, 16), complex, {}),
    "columns re0, im0, …": ((62_000, 16), float, {"header": PAIRS}),
}
FRESH = """
import time; start = time.perf_counter(); {}
peak = [line.split()[1] for line in open("/proc/self/status") if "VmHWM" in line]
print(time.perf_counter() - start, *peak)
"""


def costs(*loads):
    """Return each one's least seconds in five turns, and the peak MiB that it allocates."""
    seconds, peaks = np.min([[timed(load)[1] for load in loads] for _ in range(5)], axis=0), []
    for load in loads:
        tracemalloc.start()
        load()
        peaks.append(tracemalloc.get_traced_memory()[1] / 2**20)
        tracemalloc.stop()
    return zip(seconds, peaks, strict=True)


def fresh_costs(*programs):
    """Return the same for new processes, with their imports. It needs Linux."""
    commands = [[sys.executable, "-c", FRESH.format(program)] for program in programs]
    runs = [[subprocess.check_output(command).split() for command in commands] for _ in range(5)]
    return np.array(runs).astype(float).min(axis=0) / [1, 2**10]


def compared(ours, theirs):
    return [
        f"{a:.{digits}f} / {b:.{digits}f} = {a / b:.2f}"
        for a, b, digits in zip(ours, theirs, (2, 0), strict=True)
    ]


def table_rows(path):
    for name, (shape, kind, options) in TABLES.items():
        values = RANDOM.normal(size=shape) * (300 if name == "whole numbers" else 1)
        np.savetxt(path, values.view(kind), delimiter=",", **options)
        ours, theirs = costs(
            lambda: aoa.load_data(path, sensors=8),
            lambda kind=kind: np.loadtxt(path, kind, delimiter=","),
        )
        yield [name, *compared(ours, theirs)]
    if sys.platform == "linux":
        ours, theirs = fresh_costs(
            f"import gridless_aoa; gridless_aoa.load_data('{path}', sensors=8)",
            f"import numpy; numpy.loadtxt('{path}', delimiter=',')",
        )
        yield ["the last, in a new process", *compared(ours, theirs)]


def refusal_rows(folder):
    places, mics = RANDOM.normal(size=(250_000, 3)), RANDOM.uniform(0, 0.1, (8, 3))
    texts = {
        "long.csv": rows(places),
        "wide.csv": rows(places.T),
        "samples.csv": rows(places.reshape(-1, 15)),
        "long.json": json.dumps(places.tolist()),
        "records.json": json.dumps(records(places[:200_000])),
        "nested.json": json.dumps({"mics": records(places[:200_000])}),
        "long.xml": acoular(places[:150_000]),
        "long.m": f"pos = [{rows(places, repr, ' ')}];",
        "huge.csv": 2 * rows(places),
        "mm.csv": rows(1000 * mics),
        "cm.csv": rows(100 * mics),
    }
    for name, text in texts.items():
        (folder / name).write_text(text)
    save_workbook(folder / "long.xlsx", {"Mics": places[:100_001].tolist()})
    np.save(folder / "sound.npy", RANDOM.normal(size=(8, 160_000)))
    command = [sys.executable, "-c", "from gridless_aoa._cli.app import main; main()", "estimate"]
    command += ["sound.npy", "--speed", "343", "--band", "500:4000", "--sample-rate", "16k"]
    for name in [*texts, "long.xlsx"]:
        start = time.perf_counter()
        done = subprocess.run([*command, "--array", name], cwd=folder, capture_output=True)
        size = f"{(folder / name).stat().st_size / 1e6:.0f}"
        yield [name, size, done.returncode, f"{time.perf_counter() - start:.1f}"]


def main():
    with tempfile.TemporaryDirectory() as folder:
        print("A CSV of 25 MB and 8 sensors: load_data / numpy.loadtxt.")
        table(["layout", "seconds", "peak MiB"], table_rows(Path(folder, "data.csv")))
        print("The whole command, with positions past a limit or in a wrong unit.")
        table(["positions", "MB", "exit status", "seconds"], refusal_rows(Path(folder)))
