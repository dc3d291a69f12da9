"""Samples that lie in several files, as pairs of real numbers, or along many axes."""

from pathlib import Path

import numpy as np
import pytest
import scipy.io
import soundfile
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import gridless_aoa as aoa
from gridless_aoa._files import recordings
from gridless_aoa._files.read_options import checked_read_options
from gridless_aoa._files.recordings import open_recording
from sample_files import parts, rows, save_hdf5, save_matlab_73
from scenery import gaussian

DATA = 0.2 * gaussian(np.random.default_rng(0), 5, 60)
CONTAINERS = {
    "a.npz": lambda path, variables: np.savez(path, **variables),
    "a.h5": save_hdf5,
    "a.mat": scipy.io.savemat,
    "b.mat": save_matlab_73,
}


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(recordings, "_READ_VALUES", 1)


def read(path, expected, atol=1e-12, **options):
    """Check the samples, whole and in blocks, and return the notices."""
    options.setdefault("sensors", len(expected))
    recording = aoa.load_data(path, **options)
    assert_allclose(recording.samples, expected, rtol=0, atol=atol, strict=True)
    with open_recording(path, checked_read_options(**options)) as source:
        assert_array_equal(np.hstack(list(source.blocks(7))), recording.samples)
    return recording.notices


def refusal(path, **options):
    with pytest.raises(aoa.InputError) as caught:
        aoa.load_data(path, **options)
    return str(caught.value)


@pytest.mark.parametrize("domain", "cr")
@pytest.mark.parametrize("order", ["_le", "_be"])
@pytest.mark.parametrize("kind", ["f32", "f64", "i8", "u8", "i16", "u16", "i32", "u32"])
def test_raw_samples_of_every_type(domain, kind, order):
    values, bits = parts(DATA) if domain == "c" else DATA.real.T, int(kind[1:])
    if kind[0] != "f":
        values = np.round((values + (kind[0] == "u")) * 2 ** (bits - 1))
    values.astype(f"{'>' if order == '_be' else '<'}{kind[0]}{bits // 8}").tofile("a.bin")
    name = domain + kind + order * (bits > 8)
    read("a.bin", DATA if domain == "c" else DATA.real, max(2.0**-bits * 2, 1e-7), sample_type=name)
    message = refusal("a.bin", sensors=5)
    assert "--sample-type" in message
    assert "Remove" not in message


@pytest.mark.parametrize("name", ["a.raw", "a.dat", "a.txt", "a"])
@pytest.mark.parametrize(("dtype", "zero"), [("u1", 127.5), ("i1", 0), ("<i2", 0), (">i2", 0)])
@pytest.mark.parametrize("level", [0, 3, 30])
def test_faint_raw_samples_are_not_taken_for_text(name, dtype, zero, level):
    (zero + 5 * level * parts(DATA)).clip(zero - 127, zero + 127).astype(dtype).tofile(name)
    assert "is a binary file" in refusal(name, sensors=5)


def test_the_layout_of_raw_samples():
    DATA.T.astype("<c8").tofile("a.cfile")
    read("a.cfile", DATA, 1e-7)
    read("a.cfile", DATA[[4, 3, 2, 1, 0]], 1e-7, channels=[4, 3, 2, 1, 0])
    read("a.cfile", DATA[1:3], 1e-7, channels=[1, 2], reader="raw:channels=5")
    assert "raw:channels=N" in refusal("a.cfile", channels=[1, 2])
    assert [n.code for n in aoa.load_data("a.cfile", sensors=7).notices[1:]] == ["file-layout"]
    with open("b.bin", "wb") as file:
        file.write(b"head" + DATA.tobytes())
    read("b.bin", DATA, sample_type="cf64_le", reader="raw:header=4,interleaved=false")
    assert "ci16_le or ci16_be" in refusal("b.bin", sensors=5, sample_type="ci16")
    np.save("a.npy", DATA)
    assert "states its own" in refusal("a.npy", sensors=5, sample_type="cf32_le")


@pytest.mark.parametrize("suffix", ["cfile", "npy", "wav", "csv"])
def test_a_file_for_each_channel_as_a_shell_lists_them(suffix):
    data = 0.2 * gaussian(np.random.default_rng(0), 12, 30)
    for number, channel in enumerate(data):
        name, pairs = f"run3_ch{number}.{suffix}", parts(channel[None])
        {
            "cfile": lambda name, channel, _: channel.astype("<c8").tofile(name),
            "npy": lambda name, channel, _: np.save(name, channel),
            "wav": lambda name, _, pairs: soundfile.write(name, pairs, 8000, "DOUBLE"),
            "csv": lambda name, _, pairs: np.savetxt(name, pairs, header="I Q"),
        }[suffix](name, channel, pairs)
    names = [f"run3_ch{number}.{suffix}" for number in range(12)]
    options = {"iq": "interleaved"} if suffix == "wav" else {}
    assert "order of the numbers" in read(sorted(names), data, 1e-7, **options)[0]
    read(names[::-1], data[::-1], 1e-7, **options)
    read(names, data, 1e-7, sensors=None, **options)
    read(names, data[[7, 2]], 1e-7, channels=[7, 2], **options)
    assert "twice" in refusal([*names, names[0]])


def test_files_that_do_not_match():
    for name, length, rate in ("a", 60, 8000), ("b", 58, 8000), ("c", 20, 8000), ("d", 60, 9000):
        soundfile.write(f"{name}.wav", DATA[0, :length].real, rate, "DOUBLE")
    (slight,) = read(["a.wav", "b.wav"], DATA[[0, 0], :58].real)
    (gross,) = read(["a.wav", "c.wav"], DATA[[0, 0], :20].real)
    assert (slight.doubt, gross.doubt) == (False, True)
    assert "8000 Hz in a.wav and 9000 Hz in d.wav" in refusal(["a.wav", "d.wav"])
    assert "have 2 channels, but the array has 3" in refusal(["a.wav", "b.wav"], sensors=3)


@pytest.mark.parametrize("name", CONTAINERS)
def test_a_variable_for_each_channel(name):
    CONTAINERS[name](Path(name), {f"rx{n + 8}": row for n, row in enumerate(DATA)} | {"fs": 8.0})
    read(name, DATA)
    read(name, DATA, sensors=None)
    read(name, DATA[[0, 2]], channels=[0, 2])
    read(name, DATA[[2, 0, 1]], variable="rx10,rx8,rx9")


@pytest.mark.parametrize("layout", ["interleaved", "split"])
def test_parts_in_channels_columns_or_time(layout):
    real = parts(DATA) if layout == "interleaved" else np.vstack([DATA.real, DATA.imag]).T
    soundfile.write("a.wav", real, 8000, "DOUBLE")
    np.savetxt("a.csv", real, delimiter=",")
    np.save("a.npy", real.T)
    np.savez("a.npz", y=real, other=np.ones((3, 3)))
    for name in "a.wav", "a.csv", "a.npy":
        assert "--iq interleaved" in refusal(name, sensors=5)
    for name in "a.wav", "a.csv", "a.npy", "a.npz":
        read(name, DATA, iq=layout)
    read("a.npy", DATA[[3, 1]], iq=layout, channels=[3, 1])
    np.save(
        "b.npy", DATA.view(float) if layout == "interleaved" else np.hstack([DATA.real, DATA.imag])
    )
    read("b.npy", DATA, iq=layout)
    assert "need 6 channels" in refusal("a.npy", sensors=3, iq=layout)


@pytest.mark.parametrize("name", CONTAINERS)
def test_parts_along_an_axis_of_two(name):
    both = np.stack([DATA.real, DATA.imag])
    CONTAINERS[name](Path(name), {"last": np.moveaxis(both, 0, -1), "first": both})
    assert "--iq none" in read(name, DATA, variable="last")[0]
    assert "--iq split" in refusal(name, variable="first", sensors=5)
    read(name, DATA, variable="first", iq="split")
    assert aoa.load_data(name, variable="last", sensors=5, iq="none").samples.shape == (5, 120)


@pytest.mark.parametrize("name", CONTAINERS)
@pytest.mark.parametrize(
    "names",
    [
        "I Q",
        "re im",
        "x_real x_imag",
        "dataRe dataIm",
        "Idata Qdata",
        "xr xi",
        "xi xq",
        "rx_i rx_q",
        "in_phase quadrature",
    ],
)
def test_parts_in_variables(name, names):
    real, imaginary = names.split()
    CONTAINERS[name](
        Path(name), {imaginary: DATA.imag, real: DATA.real, "positions": np.ones((5, 3))}
    )
    read(name, DATA)
    read(name, DATA.real, variable=real)
    read(name, 1j * DATA.conj(), variable=f"{imaginary},{real}")


@pytest.mark.parametrize(
    ("size", "phase", "values"),
    [
        ("mag", "phase", (np.abs(DATA), np.angle(DATA))),
        ("Amplitude", "Phase", (np.abs(DATA), np.angle(DATA, deg=True) % 360)),
        ("mag_dB", "phase_deg", (20 * np.log10(np.abs(DATA)), np.angle(DATA, deg=True) + 720)),
    ],
)
def test_magnitude_and_phase(tmp_path, size, phase, values):
    np.savez("a.npz", **{size: values[0], phase: values[1]})
    header = ",".join(f"ch{n}_{part}" for n in range(5) for part in (size, phase))
    (tmp_path / "a.csv").write_text(f"{header}\n{rows(parts(values[0] + 1j * values[1]))}")
    for name in "a.npz", "a.csv":
        assert "magnitudes" in " ".join(read(name, DATA))


def test_phases_whose_unit_does_not_show():
    np.savez("a.npz", mag=np.ones((5, 9)), phase=np.full((5, 9), 2.0))
    assert "--polar" in refusal("a.npz", sensors=5)
    read("a.npz", np.full((5, 9), np.exp(2j)), polar="rad")
    np.save("a.npy", parts(np.abs(DATA) + 1j * np.angle(DATA, deg=True)))
    assert "--iq" in refusal("a.npy", sensors=5, polar="deg")
    read("a.npy", DATA, polar="deg", iq="interleaved")
    np.save("a.npy", parts(DATA))
    assert "negative magnitudes" in refusal("a.npy", sensors=5, polar="deg", iq="interleaved")


@given(st.permutations([2, 3, 5, 4]), st.integers(3, 4), st.booleans())
def test_the_other_axes_become_snapshots_in_their_stored_order(sides, rank, is_matlab):
    sides = sides[:rank]
    cube, axis = gaussian(np.random.default_rng(0), *sides), 1
    scipy.io.savemat("a.mat", {"cube": cube})
    np.save("a.npy", cube)
    expected = np.moveaxis(cube, axis, 0).reshape(sides[axis], -1, order="F" if is_matlab else "C")
    read("a.mat" if is_matlab else "a.npy", expected)


def test_a_cube_whose_sensor_axis_is_not_plain():
    cube = gaussian(np.random.default_rng(0), 4, 3, 4, 9)
    np.save("a.npy", cube)
    assert "axis 0 or 2" in refusal("a.npy", sensors=4)
    assert "--sensor-axis" in refusal("a.npy", sensors=12)
    assert "--sensor-axis" in refusal("a.npy", sensors=4, sensor_axis=7)
    read("a.npy", cube.transpose(2, 0, 1, 3).reshape(4, -1), sensor_axis=-2)
    read("a.npy", cube.transpose(2, 1, 0, 3).reshape(12, -1), sensor_axis=(2, 1))
    np.save("a.npy", DATA[:, :5])
    assert read("a.npy", DATA[:, :5].T, sensor_axis=1) == ()


@pytest.mark.parametrize("name", CONTAINERS)
@pytest.mark.parametrize("bins", [3, 5])
@pytest.mark.parametrize("axis", [0, 2])
def test_cross_spectra_by_bin(name, bins, axis):
    spectra, hertz = gaussian(np.random.default_rng(0), bins, 5, 8), 100.0 * np.arange(1, bins + 1)
    matrices = spectra @ spectra.conj().mT / 8
    stored = np.moveaxis(matrices, 0, axis)
    beside = {"freqs": hertz, "mic_positions": np.ones((5, 3))}
    CONTAINERS[name](Path(name), {"csmReal": stored.real, "csmImaginary": stored.imag, **beside})
    recording = aoa.load_data(name, sensors=5)
    assert_array_equal(recording.frequencies, hertz)
    assert_allclose(recording.samples, matrices)
    chosen = aoa.load_data(name, channels=[3, 0], conjugate=True).samples
    assert_allclose(chosen, matrices[:, [3, 0]][:, :, [3, 0]].conj())


def test_frequencies_that_the_file_does_not_state():
    spectra = gaussian(np.random.default_rng(0), 3, 5, 8)
    matrices = spectra @ spectra.conj().mT / 8
    np.save("matrices.npy", matrices)
    np.save("frames.npy", spectra.swapaxes(0, 1))
    assert "--bin-frequencies" in refusal("matrices.npy", sensors=5)
    assert "no axis for 2" in refusal("frames.npy", sensors=5, bin_frequencies=[1, 2])
    for name in "matrices.npy", "frames.npy":
        assert_allclose(aoa.load_data(name, sensors=5, bin_frequencies=[1, 2, 3]).samples, matrices)


@pytest.mark.parametrize("side", [np.ones(5, complex), np.ones((5, 3)), np.ones((9, 5))])
def test_side_data_never_win_over_a_cube(side):
    np.savez("a.npz", adc=DATA.reshape(5, 6, 10), other=side)
    assert "several arrays" in refusal("a.npz", sensors=5)
    np.savez("a.npz", adc=DATA.reshape(5, 6, 10), y=DATA[:, :9])
    read("a.npz", DATA[:, :9])


def test_few_channels_with_a_name_like_positions():
    np.savez("a.npz", mics=DATA[:3].real, t=np.arange(60))
    read("a.npz", DATA[:3].real)


def test_the_first_channels_are_not_taken_for_all():
    np.save("a.npy", np.stack([DATA.real, DATA.imag], -1))
    read("a.npy", DATA[:2], channels=[0, 1])
    for number in range(2):
        DATA.T.astype("<c8").tofile(f"ch{number}.cfile")
    assert "raw:channels=N" in refusal("ch0.cfile", channels=[0, 1, 2])
    assert "have 2 channels" in refusal("ch*.cfile", sensors=10)
    read("ch*.cfile", np.vstack([DATA, DATA]), 1e-7, reader="raw:channels=5")


def test_unnamed_magnitudes_and_phases_are_doubted():
    np.savez("a.npz", a=np.abs(DATA), b=np.angle(DATA))
    np.save("a.npy", np.stack([np.abs(DATA), np.angle(DATA)], -1))
    for name, options in ("a.npz", {"variable": "a,b"}), ("a.npy", {}):
        assert "--polar rad" in aoa.load_data(name, sensors=5, **options).notices[0]
        read(name, DATA, polar="rad", **options)


def test_cross_spectra_as_one_triangle_or_with_an_axis():
    matrices = np.array([DATA @ DATA.conj().T] * 3)
    for stored in matrices, np.triu(matrices), np.tril(matrices):
        np.savez("a.npz", csm=stored, f=[1, 2, 3])
        assert_allclose(aoa.load_data("a.npz", sensors=5, sensor_axis=1).samples, matrices)
    assert aoa.load_data("a.npz", sensor_axis=1, bin_frequencies=()).samples.shape == (5, 15)


def test_positions_are_never_taken_for_the_samples():
    np.savez("a.npz", mic_positions=np.ones((5, 3)), other=np.ones((7, 9)), third=np.ones(2))
    assert "No array" in refusal("a.npz", sensors=5)
