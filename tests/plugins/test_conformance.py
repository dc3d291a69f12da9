"""Our own plugins pass the conformance suite."""

import h5py
import numpy as np
import pytest

import gridless_aoa as aoa
from gridless_aoa import plugin
from gridless_aoa.testing import conformance_checks
from sample_files import (
    AUDIO_WRITERS,
    DATA_WRITERS,
    POSITION_WRITERS,
    dca1000_words,
    kraken_frame,
    saved,
)
from scenery import gaussian

GEOMETRY_PARAMETERS = {
    "ula": {"sensors": 5},
    "ura": {"rows": 2, "columns": 3},
    "cuboid": {"rows": 2, "columns": 3, "layers": 2},
    "uca": {"sensors": 7},
    "cylinder": {"rings": 2, "per_ring": 5},
    "sphere": {"sensors": 9},
    "nested": {"inner": 2, "outer": 3},
    "coprime": {"m": 3, "n": 4},
}


def our_checks():
    for row in aoa.plugins():
        if row.package != "gridless-aoa" or row.kind == "reader":
            continue
        if not row.available and row.name.startswith("picos-"):
            yield pytest.param(None, id=row.name, marks=pytest.mark.skip(reason=row.reason))
            continue
        found = plugin.resolve(getattr(plugin, row.kind.title()), row.name)
        parameters = GEOMETRY_PARAMETERS.get(row.name, {}) if row.kind == "geometry" else {}
        for check in conformance_checks(found, **parameters):
            yield pytest.param(check, id=f"{row.kind}-{row.name}-{check.__name__}")


@pytest.mark.parametrize("check", list(our_checks()))
def test_our_plugins_conform(check):
    check()


def save_receivers(path, positions):
    with h5py.File(path, "w") as file:
        file.attrs["Conventions"], file["ReceiverPosition"] = "SOFA", positions
        file["Data.IR"] = np.ones((2, len(positions), 8))


SAMPLES = (2000 * gaussian(np.random.default_rng(0), 4, 40)).round() / 2**15
PLACES = {"positions": np.random.default_rng(0).normal(size=(5, 3))}
CHIRPS = 2**15 * SAMPLES.reshape(4, 5, 1, 8).transpose(1, 2, 0, 3)
READERS = {
    "numpy": (DATA_WRITERS["npy-fortran"], {"samples": SAMPLES}),
    "matlab": (DATA_WRITERS["mat-struct"], {"samples": SAMPLES}),
    "hdf5": (DATA_WRITERS["hdf5-chunked"], {"samples": SAMPLES}),
    "sofa": (saved("a.sofa", save_receivers), PLACES),
    "audio": (AUDIO_WRITERS["flac"], {"samples": SAMPLES.real}),
    "sigmf": (DATA_WRITERS["sigmf-collection"], {"samples": SAMPLES}),
    "raw": (saved("a.cf64", lambda path, data: data.T.tofile(path)), {"samples": SAMPLES}),
    "krakensdr": (
        saved("a.iqf", lambda path, data: path.write_bytes(kraken_frame(data))),
        {"samples": SAMPLES},
    ),
    "dca1000:samples=8": (
        saved("a.bin", lambda path, _: path.write_bytes(dca1000_words(CHIRPS, 2))),
        {"samples": SAMPLES},
    ),
    "text": (DATA_WRITERS["csv-re-im"], {"samples": SAMPLES}),
    "spreadsheet": (POSITION_WRITERS["xlsx"], PLACES),
    "literal": (POSITION_WRITERS["literal"], PLACES),
    "odas": (POSITION_WRITERS["odas"], PLACES),
}


def test_every_reader_is_checked():
    ours = {r.name for r in aoa.plugins() if (r.kind, r.package) == ("reader", "gridless-aoa")}
    assert {choice.partition(":")[0] for choice in READERS} == ours


@pytest.mark.parametrize("choice", READERS)
def test_our_readers_conform(tmp_path, choice):
    write, held = READERS[choice]
    path = write(tmp_path, *held.values())
    for check in conformance_checks(plugin.resolve(plugin.Reader, choice), path=path, **held):
        check()
