"""Two processes against one, on a study of a minute. It needs two idle cores."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import gridless_aoa as aoa
from benchmarks.reporting import table

SECONDS, TARGET, PILOT_TRIALS = 60, 1.6, 20
STUDY = """
array = ["cube:side=4", "ura:rows=4,columns=4"]
sources = [1, 3]
snr = [0, 10, 20]
method = ["l0", "sdp"]
"""
COMMAND = [sys.executable, "-c", "from gridless_aoa._cli.app import main; main()", "sweep"]


def write_study(path, trials):
    path.write_text(f"{STUDY}trials = {trials}\n")


def trials_in(seconds, study):
    """Time a pilot, after one round that pays for the imports."""
    for trials in 1, PILOT_TRIALS:
        write_study(study, trials)
        start = time.perf_counter()
        aoa.sweep(study, workers=1)
    return max(round(seconds * PILOT_TRIALS / (time.perf_counter() - start)), 1)


def timed(study, workers):
    """Return the whole command's seconds, with its start and its picture, and its rows."""
    output, start = study.with_name(f"{workers}.csv"), time.perf_counter()
    options = ["--workers", str(workers), "--output", output]
    subprocess.run([*COMMAND, study, *options], check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - start, output.read_text().splitlines()[1:]


def main():
    with tempfile.TemporaryDirectory() as folder:
        study = Path(folder, "study.toml")
        write_study(study, trials_in(SECONDS, study))
        (one, rows), (two, parallel_rows) = timed(study, 1), timed(study, 2)
    same = "yes" if rows == parallel_rows else "NO"
    table(
        ["trials", "one process (s)", "two (s)", "speed-up", "target", "same rows"],
        [[len(rows), f"{one:.1f}", f"{two:.1f}", f"{one / two:.2f}", TARGET, same]],
    )


if __name__ == "__main__":
    main()
