"""A study's rows do not depend on where, or in how many pieces, it ran."""

import os
import signal
import socket
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest

import gridless_aoa as aoa
from faulty_plugins import Unlucky, crash, offering_backend, write_package
from gridless_aoa._registry.registry import installed
from gridless_aoa._studies import pools, trial

STUDY = """
array = ["ula:sensors=8", "ura:rows=3,columns=3"]
sources = 2
snr = [10, inf]
method = ["l0", "music", { label = "P.6", relaxation = "l2l1" }]  # music fails on one snapshot
trials = 3
seed = 5
"""
SMALL = {"array": "ula:sensors=4", "sources": 1, "trials": 2}

KILLED_MIDWAY = """
import os, signal
import gridless_aoa as aoa

def progress(done, total):
    if done >= total // 2:
        os.kill(os.getpid(), signal.SIGKILL)

aoa.sweep("study.toml", output="rows.csv", workers=2, progress=progress)
"""

UNGUARDED = """
import gridless_aoa as aoa
from gridless_aoa import plugin

class Mine(plugin.Method):
    name = "mine"
    def fit(self, problem):
        return problem.sparse_fit()[0]

print("once")
print(aoa.sweep({"array": "ula:sensors=4", "sources": 1, "trials": 4, "method": Mine()}, workers=2)
      .summary[0]["error"] < 1e-6)
"""


@pytest.fixture(autouse=True)
def study_file(in_empty_folder):
    Path("study.toml").write_text(STUDY)


@pytest.fixture(scope="module")
def serial(tmp_path_factory):
    folder = tmp_path_factory.mktemp("serial")
    (folder / "study.toml").write_text(STUDY)
    rows = aoa.sweep(folder / "study.toml", output=folder / "rows.csv", workers=1).rows
    assert [row["failure"] is None for row in rows] == [row["method"] != "music" for row in rows]
    return (folder / "rows.csv").read_bytes()


def local_cluster(**options):
    return pytest.importorskip("distributed").LocalCluster(
        host="127.0.0.1",
        protocol="tcp://",
        dashboard_address=None,
        # Without a dashboard there is still a health page. Keep it off the usual port.
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        **options,
    )


@pytest.fixture(scope="module")
def scheduler():
    with local_cluster(n_workers=1, threads_per_worker=2) as cluster:
        yield cluster.scheduler_address


def script(source):
    """Its workers share its pipes, so this returns only once they have ended too."""
    Path("script.py").write_text(source)
    return subprocess.run([sys.executable, "script.py"], capture_output=True, text=True, timeout=50)


def test_two_processes_give_the_serial_rows(serial):
    aoa.sweep("study.toml", output="rows.csv", workers=2)
    assert Path("rows.csv").read_bytes() == serial


def test_dask_gives_the_serial_rows(serial, scheduler, command):
    assert command("sweep", "study.toml", "--scheduler", scheduler)[0] == 0
    assert Path("study.csv").read_bytes() == serial


@pytest.mark.skipif(os.name == "nt", reason="Windows has no SIGKILL")
def test_a_killed_study_resumes_to_the_serial_rows(serial):
    assert script(KILLED_MIDWAY).returncode == -signal.SIGKILL
    assert not Path("rows.csv").exists()
    counts = []
    aoa.sweep("study.toml", output="rows.csv", workers=1, progress=lambda n, _: counts.append(n))
    assert 18 <= counts[0] < counts[-1] == 36
    assert Path("rows.csv").read_bytes() == serial


def test_a_script_needs_no_main_guard_even_with_its_own_plugin():
    done = script(UNGUARDED)
    assert (done.stdout.split(), done.stderr) == (["once", "True"], "")


def test_a_trial_that_kills_its_worker_is_recorded_and_spares_the_others():
    study = SMALL | {"trials": 3, "seed": 1}
    line = aoa.make_array("ula", sensors=4)
    rows = aoa.sweep(study | {"method": Unlucky(crash)}, workers=2).rows
    fatal = [aoa.simulate(line, sources=1, seed=row["seed"]).data[0].real > 0 for row in rows]
    assert set(fatal) == {True, False}
    assert ["process died" in (row["failure"] or "") for row in rows] == fatal
    assert [row["found"] for row in rows] == [None if died else 1 for died in fatal]


def test_a_worker_without_the_plugin_stops_the_study(scheduler, tmp_path, monkeypatch, request):
    write_package(tmp_path, "aoa-local", offering_backend("local"))
    monkeypatch.syspath_prepend(tmp_path)
    installed.cache_clear()
    request.addfinalizer(installed.cache_clear)
    study = SMALL | {"method": {"label": "local", "backend": "local"}}
    with pytest.raises(aoa.SolverError, match="no backend named 'local'"):
        aoa.sweep(study, output="rows.csv", scheduler=scheduler)
    assert aoa.sweep(study, output="rows.csv", workers=1).summary[0]["failed"] == 0


def test_a_worker_of_another_release_stops_the_study(scheduler, monkeypatch):
    monkeypatch.setattr(trial, "__version__", "0.0.1")
    with pytest.raises(aoa.SolverError, match=r"has release .*, not 0\.0\.1"):
        aoa.sweep(SMALL, scheduler=scheduler)


def test_a_scheduler_with_no_workers_that_then_stops(caplog):
    with local_cluster(n_workers=0) as cluster:

        def stop_once_it_has_work():
            while not cluster.scheduler.tasks:
                time.sleep(0.01)
            cluster.close()

        stopper = threading.Thread(target=stop_once_it_has_work, daemon=True)
        stopper.start()
        with pytest.raises(aoa.SolverError, match="has stopped"):
            aoa.sweep(SMALL | {"trials": 1}, scheduler=cluster.scheduler_address)
        stopper.join()
    assert "no workers yet" in caplog.text


def test_a_scheduler_that_is_not_there(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(pools, "CONNECT_SECONDS", 0.3)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        with pytest.raises(aoa.InputError, match="There is no Dask scheduler"):
            aoa.sweep(SMALL, scheduler=f"tcp://127.0.0.1:{reserved.getsockname()[1]}")


def test_a_scheduler_without_dask_gives_the_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(aoa.PluginError, match=r"pip install .gridless-aoa\[dask\]"):
        aoa.sweep(SMALL, scheduler="unused")


def test_bad_choices_of_workers():
    with pytest.raises(aoa.InputError, match="at least 1"):
        aoa.sweep(SMALL, workers=0)
    with pytest.raises(aoa.InputError, match="either workers or a scheduler"):
        aoa.sweep(SMALL, workers=2, scheduler="unused")
    with pytest.raises(aoa.InputError, match="cannot be sent to workers"):
        aoa.sweep(SMALL | {"method": Unlucky(n for n in ())}, workers=2)
