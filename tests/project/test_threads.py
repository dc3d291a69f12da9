"""Calls from several threads agree with serial ones, and leave the process as it was."""

import subprocess
import sys
import threading
import time
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import gridless_aoa as aoa
from gridless_aoa._responses.beams import NufftBeams
from sample_files import AUDIO_WRITERS, DATA_WRITERS, POSITION_WRITERS

FIRST_USE = """
import io, sys, warnings
from concurrent.futures import ThreadPoolExecutor
import numpy as np
import gridless_aoa as aoa

def line():
    return aoa.make_array("ula", sensors=5)

def estimate(array=None, **options):
    array = array or line()
    scene = aoa.simulate(array, azimuth=[70], snapshots=12, snr=20)
    return aoa.estimate(scene.data, array, sources=1, **options)

def picture(figure):
    figure.savefig(content := io.BytesIO(), format="png", dpi=30)
    return content.getvalue()

def calibrate():
    data = [aoa.simulate(line(), azimuth=[a], snapshots=9, snr=30).data for a in (90, 0)]
    return aoa.calibrate(data, line(), directions=[[0, 1, 0], [1, 0, 0]]).array.gains.tolist()

study = {"array": "ula:sensors=4", "sources": 1, "snr": [10, 20], "trials": 2}
jobs = [
    lambda: picture(aoa.plot.sky(estimate())),
    lambda: picture(aoa.sweep(study, workers=1).plot()),
    lambda: picture(aoa.plot.array(line())),
    lambda: estimate(aoa.make_array("sphere", sensors=9, element="rigid-sphere")).azimuth.tolist(),
    lambda: estimate(backend="cvxpy-scs").azimuth.tolist(),
    lambda: estimate(backend="admm").azimuth.tolist(),
    lambda: estimate(method="music").azimuth.tolist(),
    calibrate,
]
before = list(warnings.filters), np.geterr()
sys.setswitchinterval(1e-5)
with ThreadPoolExecutor(2 * len(jobs)) as pool:
    together = list(pool.map(lambda job: job(), 2 * jobs))
assert (warnings.filters, np.geterr()) == before
assert together == 2 * [job() for job in jobs]
"""


def in_threads(job, count=6):
    start, interval = threading.Barrier(count), sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    try:
        with ThreadPoolExecutor(count) as pool:
            return list(pool.map(lambda number: (start.wait(), job(number))[1], range(count)))
    finally:
        sys.setswitchinterval(interval)


def test_the_first_calls_may_come_from_threads():
    done = subprocess.run([sys.executable, "-c", FIRST_USE], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


READING = """
import sys, warnings
from concurrent.futures import ThreadPoolExecutor
import numpy as np
import gridless_aoa as aoa

def load(path):
    return (aoa.load_positions if "positions" in path else aoa.load_data)(path).__array__().tolist()

before, paths = list(warnings.filters), 4 * sys.argv[1:]
sys.setswitchinterval(1e-5)
with ThreadPoolExecutor(len(paths)) as pool:
    assert list(pool.map(load, paths)) == list(map(load, paths))
assert warnings.filters == before
"""


def test_files_may_be_read_in_threads(tmp_path):
    values = np.random.default_rng(0).uniform(-0.9, 0.9, (4, 9))
    paths = [
        (DATA_WRITERS | AUDIO_WRITERS)[name](tmp_path, values) for name in ("mat", "hdf5", "wav")
    ]
    paths += [POSITION_WRITERS[name](tmp_path, values[:, :3]) for name in ("xlsx", "odas")]
    done = subprocess.run([sys.executable, "-c", READING, *paths], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_each_thread_keeps_its_options_for_cvxopt_and_so_does_the_user(monkeypatch):
    pytest.importorskip("picos")
    solvers = pytest.importorskip("cvxopt.solvers")
    monkeypatch.setitem(solvers.options, "maxiters", 77)
    before, data = dict(solvers.options), np.exp(1j * np.arange(6))

    def iterations(number):
        backend = f"picos-cvxopt:max_iterations={number + 1}"
        found = aoa.estimate_frequencies(data, np.arange(6), relaxation="l1", backend=backend)
        return found.solution.iterations

    for _ in range(5):
        assert in_threads(iterations, 4) == [1, 2, 3, 4]
        assert solvers.options == before


def test_planning_a_scan_leaves_the_warning_filters_alone(monkeypatch):
    add = warnings.simplefilter  # a pause after it makes the threads overlap
    monkeypatch.setattr(warnings, "simplefilter", lambda *how: (add(*how), time.sleep(0.002)))
    places, before = np.random.default_rng(0).random((4, 2)), list(warnings.filters)
    in_threads(lambda _: [NufftBeams(places, places) for _ in range(5)])
    assert warnings.filters == before
