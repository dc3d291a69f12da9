"""Run the named benchmarks, or all, each in a process of its own."""

import argparse
import os
import subprocess
import sys

ONE_THREAD = ["solvers", "atomic", "estimators", "accuracy", "counting", "doubt", "real_data"]
ONE_THREAD += ["calibration", "channels", "rooms", "tracking", "small", "tail"]
ALL = [*ONE_THREAD, "scale", "streaming", "reading", "sweeps"]

parser = argparse.ArgumentParser(prog="tox -e benchmark --", description=__doc__)
parser.add_argument("names", nargs="*", help=f"any of: {', '.join(ALL)}")
names = parser.parse_args().names or ALL
if unknown := set(names) - set(ALL):
    parser.error(f"there is no benchmark {min(unknown)!r}")
for name in names:
    print(f"\n## {name}", flush=True)
    threads = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"} if name in ONE_THREAD else {}
    script = f"from benchmarks.{name} import main; main()"
    subprocess.run([sys.executable, "-c", script], check=True, env=os.environ | threads)
