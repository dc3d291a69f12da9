"""Writers of one array in every format and variant that the toolbox reads.

`DATA_WRITERS` take complex (sensors, snapshots) data, and `AUDIO_WRITERS` real data within ±1.
`POSITION_WRITERS` take (N, 3) metres. Each is `write(folder, array) -> path`, and each file reads
back given no option but the sensor count. Square data cannot be recognised as transposed.
Formats with integer samples keep the array only up to `ROUNDING[name]`.
"""

import json
import struct
import tarfile
import tempfile
from pathlib import Path

import h5py
import numpy as np
import openpyxl
import scipy.io
import sigmf
import soundfile

SAMPLE_RATE = 48_000


def saved(name, save):
    def write(folder, array):
        save(folder / name, np.asarray(array))
        return folder / name

    return write


def text(name, make, encoding="utf-8", ending="\n"):
    def save(path, array):
        path.write_bytes(make(array).replace("\n", ending).encode(encoding))

    return saved(name, save)


def rows(array, spell=repr, delimiter=","):
    return "".join(delimiter.join(map(spell, row)) + "\n" for row in array.tolist())


def python_style(value):
    return f"{value.real!r}{value.imag:+}j"


def matlab_style(value):
    return f"{value.real!r} {'-' if value.imag < 0 else '+'} {abs(value.imag)!r}i"


def with_decimal_comma(value):
    return (python_style(value) if isinstance(value, complex) else repr(value)).replace(".", ",")


def parts(data):
    """Return a row per snapshot, with real and imaginary parts interleaved."""
    return np.ascontiguousarray(data.T, complex).view(float)


def labelled(data, real, imaginary):
    names = [name.format(sensor) for sensor in range(len(data)) for name in (real, imaginary)]
    return ",".join(names) + "\n" + rows(parts(data))


def numbered(array, header, spell=repr, first="{}"):
    lines = rows(array, spell).splitlines()
    return header + "\n" + "".join(f"{first.format(n)},{line}\n" for n, line in enumerate(lines))


def save_hdf5(path, variables, **options):
    with h5py.File(path, "w") as file:
        for name, value in variables.items():
            file.create_dataset(name, data=value, **options)


def save_matlab_73(path, variables):
    """Write MATLAB's layout: a 512-byte header, reversed axes, and complex values as pairs."""

    def put(group, name, value):
        if isinstance(value, dict):
            node, kind = group.create_group(name), "struct"
            for field, item in value.items():
                put(node, field, item)
        elif isinstance(value, list):
            store = group.file.require_group("#refs#")
            references = [[put(store, f"{name}{n}", item).ref] for n, item in enumerate(value)]
            node, kind = group.create_dataset(name, data=references, dtype=h5py.ref_dtype), "cell"
        elif isinstance(value, str):
            codes = np.array([[ord(letter)] for letter in value], np.uint16)
            node, kind = group.create_dataset(name, data=codes), "char"
        else:
            stored = np.ascontiguousarray(np.atleast_2d(value).T)
            if np.iscomplexobj(stored):
                stored = stored.astype(complex).view([("real", float), ("imag", float)])
            node, kind = group.create_dataset(name, data=stored, compression="gzip"), "double"
        node.attrs["MATLAB_class"] = np.bytes_(kind)
        return node

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            put(file, name, value)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(116) + bytes(8) + b"\x00\x02IM")


def save_sigmf(path, data, datatype="cf64_le", frequency=None):
    """Write a recording through the sigmf package. Integer types are scaled to fit."""
    values = parts(data) if datatype[0] == "c" else np.ascontiguousarray(data.T)
    kind, bits = datatype[1], int(datatype[2:].partition("_")[0])
    if kind != "f":
        values = values / max(1, 1.01 * np.abs(values).max())
        values = np.round((values + (kind == "u")) * 2 ** (bits - 1))
    dataset = path.with_name(path.name.partition(".")[0] + ".sigmf-data")
    values.astype(f"{'>' if datatype.endswith('be') else '<'}{kind}{bits // 8}").tofile(dataset)
    fields = {"datatype": datatype, "num_channels": len(data), "sample_rate": SAMPLE_RATE}
    recording = sigmf.SigMFFile(
        data_file=dataset, global_info={f"core:{key}": value for key, value in fields.items()}
    )
    recording.add_capture(0, {"core:frequency": frequency} if frequency else {})
    if path.suffix in (".sigmf-meta", ".sigmf-data"):
        recording.tofile(dataset.with_suffix(".sigmf-meta"))
    else:
        recording.archive(str(path))
        dataset.unlink()


def save_sigmf_collection(path, data):
    names = [f"stream{sensor}.sigmf-meta" for sensor in range(len(data))]
    for name, channel in zip(names, data, strict=True):
        save_sigmf(path.with_name(name), channel[None])
    sigmf.SigMFCollection(names, base_path=path.parent).tofile(path)


def save_sigmf_collection_archive(path, data):
    with (
        tempfile.TemporaryDirectory() as folder,
        tarfile.open(path, "w:gz", compresslevel=1) as tar,
    ):
        save_sigmf_collection(Path(folder) / "data.sigmf-collection", data)
        tar.add(folder, "data")


def sigmf_as(name, datatype="cf64_le"):
    return saved(name, lambda path, data: save_sigmf(path, data, datatype))


def sound(name, subtype, **options):
    return saved(name, lambda p, data: soundfile.write(p, data.T, SAMPLE_RATE, subtype, **options))


def records(positions, keys="xyz"):
    return [dict(zip(keys, row, strict=True)) for row in positions.tolist()]


def acoular(positions):
    points = "".join(
        f'  <pos Name="Point {n}" x="{x!r}" y="{y!r}" z="{z!r}"/>\n'
        for n, (x, y, z) in enumerate(positions.tolist(), 1)
    )
    return f'<?xml version="1.0"?>\n<MicArray name="test">\n{points}</MicArray>\n'


def odas(positions):
    mics = ",\n".join(
        f"    # Microphone {n}\n    {{ mu = ( {x:+.17e}, {y:+.17e}, {z:+.17e} );\n"
        "      direction = ( +0.000, +0.000, +1.000 ); }"
        for n, (x, y, z) in enumerate(positions.tolist(), 1)
    )
    return f"general:\n{{\n  epsilon = 1E-20;\n  mics = (\n{mics}\n  );\n}};\n"


def save_workbook(path, sheets):
    book = openpyxl.Workbook()
    for name, cells in sheets.items():
        sheet = book.create_sheet(name)
        for row in cells:
            sheet.append(row)
    book.save(path)


def kraken_frame(data, kind=0, in_sync=1):
    """Return a frame of Heimdall's header version 7."""
    sensors, length = data.shape
    front = 0x2BF7B95A, kind, b"kraken5", 0, sensors, 0, 433_920_000, 2_400_000, SAMPLE_RATE, length
    rest = *[0] * 4, 3, 32, 0, *[0] * 32, in_sync, in_sync, 6, kind == 3, *[0] * 192, 7
    return struct.pack("II16sIIIQQQIQIIQIII229I", *front, *rest) + data.astype("<c8").tobytes()


def dca1000_words(chirps, lanes):
    """Return the bytes of (loops, transmitters, receivers, samples) whole numbers."""
    words = []
    for chirp in chirps.reshape(-1, *chirps.shape[2:]):
        instants = np.pad(chirp, [(0, 4 - len(chirp)), (0, 0)]).T
        for group in chirp.reshape(-1, 2) if lanes == 2 else instants:
            words += [*group.real, *group.imag]
    return np.array(words, "<i2").tobytes()


def json_as(make):
    return text("positions.json", lambda positions: json.dumps(make(positions), indent=1))


DATA_WRITERS = {
    "npy": saved("data.npy", lambda p, d: np.save(p, np.ascontiguousarray(d))),
    "npy-fortran": saved("data.npy", lambda p, d: np.save(p, np.asfortranarray(d))),
    "npy-transposed": saved("data.npy", lambda p, d: np.save(p, np.ascontiguousarray(d.T))),
    "npy-transposed-fortran": saved("data.npy", lambda p, d: np.save(p, np.asfortranarray(d.T))),
    "npy-big-endian": saved("data.npy", lambda p, d: np.save(p, d.astype(">c16"))),
    "npy-extra-axis": saved("data.npy", lambda p, d: np.save(p, d[:, None, :])),
    "npz": saved("data.npz", lambda p, d: np.savez(p, y=d, gain=2.0, note="text")),
    "npz-compressed": saved("data.npz", lambda p, d: np.savez_compressed(p, d.T)),
    "mat": saved("data.mat", lambda p, d: scipy.io.savemat(p, {"y": d, "note": "text"})),
    "mat-struct": saved(
        "data.mat", lambda p, d: scipy.io.savemat(p, {"run": {"y": d.T}}, do_compression=True)
    ),
    "mat73": saved("data.mat", lambda p, d: save_matlab_73(p, {"y": d, "note": "x" * len(d)})),
    "mat73-struct": saved("data.mat", lambda p, d: save_matlab_73(p, {"run": {"y": d.T}})),
    "mat73-cell": saved("data.mat", lambda p, d: save_matlab_73(p, {"runs": ["text", d]})),
    "hdf5": saved("data.h5", lambda p, d: save_hdf5(p, {"run/y": d})),
    "hdf5-chunked": saved("data.hdf5", lambda p, d: save_hdf5(p, {"y": d.T[None]}, chunks=True)),
    "csv": text("data.csv", lambda d: rows(d, python_style)),
    "csv-numpy": saved("data.csv", lambda p, d: np.savetxt(p, d, delimiter=",", header="run 7")),
    "csv-matlab": text("data.csv", lambda d: rows(d, python_style).replace("j", "i"), "utf-8-sig"),
    "csv-pandas": text(
        "data.csv", lambda d: numbered(d.T, "," + ",".join(map(str, range(len(d)))))
    ),
    "csv-re-im": text("data.csv", lambda d: labelled(d, "re{}", "im{}"), ending="\r\n"),
    "csv-i-q": text("data.csv", lambda d: "Capture 7\n\n" + labelled(d, "ch{}_I", "ch{}_Q")),
    "csv-semicolons": text(
        "data.csv", lambda d: "Meßwerte\n" + rows(d, with_decimal_comma, ";"), "cp1252"
    ),
    "txt-numpy": saved("data.txt", np.savetxt),
    "txt-matlab": text("data.txt", lambda d: "% y\n" + rows(d, matlab_style, "   "), ending="\r"),
    "txt-utf16": text("data.txt", lambda d: rows(d.T, python_style, "\t"), "utf-16", "\r\n"),
    "sigmf": sigmf_as("data.sigmf-meta"),
    "sigmf-data-big-endian": sigmf_as("data.sigmf-data", "cf64_be"),
    "sigmf-cf32": sigmf_as("data.sigmf-meta", "cf32_le"),
    "sigmf-ci16": sigmf_as("data.sigmf-meta", "ci16_le"),
    "sigmf-cu8": sigmf_as("data.sigmf-meta", "cu8"),
    "sigmf-archive": sigmf_as("data.sigmf"),
    "sigmf-gz": sigmf_as("data.sigmf.gz"),
    "sigmf-zip": sigmf_as("data.sigmf.zip"),
    "sigmf-collection": saved("data.sigmf-collection", save_sigmf_collection),
    "sigmf-collection-gz": saved("data.sigmf.gz", save_sigmf_collection_archive),
}

AUDIO_WRITERS = {
    "wav": sound("data.wav", "DOUBLE"),
    "wav-16": sound("data.wav", "PCM_16"),
    "wav-extensible-24": sound("data.wav", "PCM_24", format="WAVEX"),
    "wav-big-endian": sound("data.wav", "DOUBLE", endian="BIG"),
    "wav-rf64": sound("data.wav", "DOUBLE", format="RF64"),
    "flac": sound("data.flac", "PCM_24"),  # FLAC holds eight channels at most
    "sigmf-real": sigmf_as("data.sigmf-meta", "rf64_le"),
}

ROUNDING = {
    "sigmf-cf32": 2**-23,
    "sigmf-ci16": 2**-15,
    "sigmf-cu8": 2**-7,
    "wav-16": 2**-14,
    "wav-extensible-24": 2**-22,
    "flac": 2**-22,
}

POSITION_WRITERS = {
    "csv": text("positions.csv", lambda p: "x,y,z\n" + rows(p)),
    "csv-bare": text("positions.csv", rows, "utf-8-sig", "\r\n"),
    "csv-transposed": text("positions.csv", lambda p: rows(p.T)),
    "csv-reordered": text(
        "positions.csv", lambda p: numbered(p[:, ::-1], "id,Z,Y,X", first="mic {}")
    ),
    "csv-pandas": text("positions.csv", lambda p: numbered(p, ",0,1,2")),
    "csv-mm": text("positions.csv", lambda p: "x_mm,y_mm,z_mm\n" + rows(p * 1000)),
    "csv-semicolons": text(
        "positions.csv",
        lambda p: "Größen;;\n;;\nx (cm);y (cm);z (cm)\n" + rows(p * 100, with_decimal_comma, ";"),
        "cp1252",
    ),
    "txt-numpy": saved(
        "positions.txt", lambda path, p: np.savetxt(path, p[:, ::-1], header="z y x")
    ),
    "txt-utf16": text("positions.txt", lambda p: "x\ty\tz\n" + rows(p, repr, "\t"), "utf-16", "\r"),
    "json-rows": json_as(lambda p: p.tolist()),
    "json-records": json_as(lambda p: {"unit": "mm", "mics": records(p[:, ::-1] * 1000, "ZYX")}),
    "json-columns": json_as(lambda p: dict(zip("zyx", p.T[::-1].tolist(), strict=True))),
    "json-named": json_as(lambda p: {f"mic{n}": row for n, row in enumerate(p.tolist())}),
    "json-nested": json_as(lambda p: [{"id": 1, "position": row} for row in p.tolist()]),
    "odas": text("positions.cfg", odas),
    "literal": text("positions.m", lambda p: f"pos = [{rows(p, repr, ' ')}];"),
    "xlsx": saved("positions.xlsx", lambda path, p: save_workbook(path, {"Mics": p.tolist()})),
    "xml": text("positions.xml", acoular),
    "npy": saved("positions.npy", np.save),
    "npy-transposed": saved("positions.npy", lambda path, p: np.save(path, p.T)),
    "npz": saved("positions.npz", lambda path, p: np.savez(path, pos_mm=p * 1000, R=np.eye(3))),
    "npz-metres": saved("positions.npz", lambda path, p: np.savez(path, positions_m=p.T)),
    "mat": saved("positions.mat", lambda path, p: scipy.io.savemat(path, {"P": p.T, "c": 343})),
    "mat-vectors": saved(
        "positions.mat", lambda path, p: scipy.io.savemat(path, dict(zip("xyz", p.T, strict=True)))
    ),
    "mat73": saved("positions.mat", lambda path, p: save_matlab_73(path, {"array": {"P": p}})),
}
