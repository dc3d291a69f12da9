"""Array.save, and load_array on what it wrote."""

import io
import json
import zipfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

import gridless_aoa as aoa
from gridless_aoa._arrays.loading import read_array
from gridless_aoa._files.array_files import holds_array
from gridless_aoa._registry import registry
from gridless_aoa.plugin import Element, resolve

HEADER = "gridless-aoa-array.json"
POSITIONS = np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]]) / 50
RANDOM = np.random.default_rng(0)
DIRECTIONS = RANDOM.normal(size=(200, 3))
DIRECTIONS /= np.linalg.norm(DIRECTIONS, axis=1, keepdims=True)
RESPONSES = np.exp(2j * np.pi * (POSITIONS @ DIRECTIONS.T)[..., None] * [900, 1100] / 343)
CARDIOID = type(resolve(Element, "cardioid"))


@pytest.fixture
def path(tmp_path):
    return tmp_path / "array"


def full_array(element="cardioid"):
    return aoa.Array(
        POSITIONS,
        frequency=1000,
        speed=343,
        facing=[0, 0, 1],
        gains=[1, 1j, 0.5, -2],
        coupling=np.eye(3, 4) + 0.1j,
        element=element,
        normals=POSITIONS,
    )


def rewrite(path, header=(), **arrays):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    members[HEADER] = json.dumps(json.loads(members[HEADER]) | dict(header))
    for name, values in arrays.items():
        del members[f"{name}.npy"]
        if values is not None:
            np.save(buffer := io.BytesIO(), values)
            members[f"{name}.npy"] = buffer.getvalue()
    with zipfile.ZipFile(path, "w") as archive:
        for name, data in members.items():
            archive.writestr(name, data)


def assert_same(found, array):
    for name in "positions", "wavelength", "speed", "facing", "gains", "coupling", "normals":
        np.testing.assert_array_equal(getattr(found, name), getattr(array, name), name)


@pytest.mark.parametrize(
    ("element", "restored"),
    [
        (None, None),
        ("cosine:exponent=2", "cosine:exponent=2"),
        (["dipole", "3gpp"] * 2, ("dipole", "3gpp") * 2),
        (CARDIOID(omni=1 / 3), "cardioid:omni=0.3333333333333333"),
        ([CARDIOID(omni=np.float32(0.25)), "dipole"] * 2, ("cardioid:omni=0.25", "dipole") * 2),
        (resolve(Element, "rigid-sphere"), "rigid-sphere"),
        (aoa.Pattern(DIRECTIONS, RESPONSES[..., 0]), aoa.Pattern),
        (aoa.Pattern(DIRECTIONS, RESPONSES, [900, 1100]), aoa.Pattern),
    ],
)
def test_everything_is_restored(path, element, restored):
    (array := full_array(element)).save(path)
    assert list(path.parent.iterdir()) == [path]
    assert_same(found := aoa.load_array(path), array)
    if restored is aoa.Pattern:
        for name in "directions", "responses", "frequencies":
            np.testing.assert_array_equal(getattr(found.element, name), getattr(element, name))
    else:
        assert found.element == restored
    scenes = [aoa.simulate(each, azimuth=[30], elevation=[40], seed=1) for each in (array, found)]
    np.testing.assert_allclose(scenes[0].data, scenes[1].data, rtol=1e-9)


@pytest.mark.parametrize(
    ("saved", "given", "wavelength", "speed"),
    [
        ({"wavelength": 0.5}, {}, 0.5, None),
        ({"speed": 340}, {}, None, 340),
        ({"speed": 340}, {"speed": 1500}, None, 1500),
        ({"speed": 340}, {"frequency": 1000}, 0.34, 340),
        ({"wavelength": 0.5}, {"speed": 340}, 0.5, 340),
        ({"wavelength": 0.5}, {"frequency": 1e9}, 0.299792458, 299_792_458),
        ({"frequency": 1000, "speed": 340}, {"frequency": 2000}, 0.17, 340),
        ({"frequency": 1000, "speed": 340}, {"wavelength": 0.2}, 0.2, 340),
        ({"frequency": 1000, "speed": 340}, {"speed": 350}, 0.35, 350),
        ({"frequency": 1000, "speed": 340}, {"frequency": 500, "speed": 350}, 0.7, 350),
    ],
)
def test_keywords_replace_what_was_saved(path, saved, given, wavelength, speed):
    aoa.Array(POSITIONS, **saved).save(path)
    array = aoa.load_array(path, **given)
    assert (array.wavelength, array.speed) == (pytest.approx(wavelength), speed)


def test_a_new_facing_leaves_the_normals(path):
    aoa.Array(POSITIONS, wavelength=1, facing=[0, 0, 1], element="cardioid").save(path)
    array = aoa.load_array(path, facing=[2, 0, 0])
    assert (array.facing.tolist(), array.normals.tolist()) == ([1, 0, 0], [[0, 0, 1]] * 4)


def test_a_pattern_without_frequencies_keeps_to_its_own(path):
    full_array(aoa.Pattern(DIRECTIONS, RESPONSES[..., 0])).save(path)
    assert aoa.load_array(path, frequency=1001).wavelength == 343 / 1001
    with pytest.raises(aoa.InputError, match=r"only for a wavelength of 0\.343 m"):
        aoa.load_array(path, frequency=1500)


class Tilted(Element):
    name = "tilted"

    def __init__(self, slope=0.5, flipped=False, table=(1.0,)):
        self.slope, self.flipped, self._table = slope, flipped, np.array(table)

    def response(self, directions, wavelengths):
        return 1 + self.slope * directions[:, 0]


@dataclass(frozen=True, kw_only=True)
class Lookalike(CARDIOID):
    pass


@pytest.fixture
def tilted(monkeypatch):
    installed, entry = registry.installed(), registry._Entry("element", Tilted(), "tests")
    monkeypatch.setattr(installed, "_entries", [*installed._entries, entry])
    monkeypatch.setitem(installed._by_name, ("element", "tilted"), [entry])


def test_a_plugin_that_is_no_dataclass_is_saved_with_its_options(path, tilted):
    full_array(Tilted(0.25, flipped=True)).save(path)
    assert aoa.load_array(path).element == "tilted:slope=0.25,flipped=true"


@pytest.mark.parametrize(
    ("element", "message"),
    [
        (Lookalike(), "not an installed plugin"),
        (["dipole", Lookalike()] * 2, "not an installed plugin"),
        (Tilted(table=[1, 2]), "does not restore its settings"),
        (Tilted(flipped="a,b"), "does not restore its settings"),
    ],
)
def test_an_element_that_no_name_restores_is_refused(path, tilted, element, message):
    path.write_text("before")
    with pytest.raises(aoa.InputError, match=message):
        full_array(element).save(path)
    assert [each.read_text() for each in path.parent.iterdir()] == ["before"]


def test_a_missing_plugin_is_named_and_the_positions_still_load(path):
    full_array().save(path)
    rewrite(path, {"element": "horn:gain=3"})
    with pytest.raises(aoa.PluginError, match=r"needs the element 'horn:gain=3'\. Install"):
        aoa.load_array(path)
    np.testing.assert_array_equal(aoa.load_positions(path), POSITIONS)


def test_a_newer_format_asks_for_an_upgrade(path):
    full_array().save(path)
    rewrite(path, {"format_version": 2, "arrays": None})
    assert holds_array(path)
    with pytest.raises(aoa.InputError, match=r"format_version 2.*Upgrade gridless-aoa\.$"):
        aoa.load_array(path)


@pytest.mark.parametrize(
    ("header", "arrays", "message"),
    [
        ({"format_version": "1"}, {}, "format_version is '1'"),
        ({"element": [1, 2]}, {}, "neither a name nor"),
        ({"wavelength": "long"}, {}, "wavelength is 'long'"),
        ({"arrays": ["gains"]}, {}, "no numeric array 'positions'"),
        ({}, {"gains": None}, "no numeric array 'gains'"),
        ({}, {"gains": np.array([Path()] * 4)}, "no numeric array 'gains'"),
        ({}, {"gains": np.ones(3)}, r"gains have shape \(3,\)"),
    ],
)
def test_a_wrong_field_is_named(path, header, arrays, message):
    full_array().save(path)
    rewrite(path, header, **arrays)
    with pytest.raises(aoa.InputError, match=message):
        aoa.load_array(path)


def test_too_many_values_are_refused(path, monkeypatch):
    full_array().save(path)
    monkeypatch.setattr("gridless_aoa._files.stored.MAX_VALUES", 20)
    with pytest.raises(aoa.InputError, match="declares 43 values"):
        aoa.load_array(path)


def test_a_truncated_file_is_called_so(path):
    full_array().save(path)
    whole = path.read_bytes()
    for length in range(4, len(whole), 37):
        path.write_bytes(whole[:length])
        assert not holds_array(path)
        with pytest.raises(aoa.InputError, match="cut short"):
            aoa.load_array(path)


def test_a_changed_byte_never_gives_another_array(path):
    (array := full_array()).save(path)
    whole = path.read_bytes()
    for index in range(0, len(whole), 5):
        path.write_bytes(whole[:index] + bytes([whole[index] ^ 4]) + whole[index + 1 :])
        try:
            found = aoa.load_array(path)
        except aoa.InputError:
            continue
        assert_same(found, array)


def test_other_files_hold_no_array(tmp_path):
    np.savez(tmp_path / "plain.npz", positions=POSITIONS)
    np.savetxt(tmp_path / "plain.csv", POSITIONS)
    (tmp_path / "empty").touch()
    for each in *tmp_path.iterdir(), tmp_path, tmp_path / "missing":
        assert not holds_array(each)
    with pytest.raises(aoa.InputError, match=r"neither a SOFA file.*load_positions"):
        aoa.load_array(tmp_path / "plain.npz")


@pytest.mark.parametrize("name", ["array.json", "array.sofa", "array.npz"])
def test_any_name_serves(tmp_path, name):
    aoa.Array(POSITIONS, speed=343).save(path := tmp_path / name)
    assert read_array(path)[0].keys() == {"positions", "speed"}
    np.testing.assert_array_equal(aoa.load_positions(path), POSITIONS)
    with np.load(path) as archive:
        np.testing.assert_array_equal(archive["positions"], POSITIONS)


@pytest.mark.parametrize(("target", "message"), [(3, "not a int"), ("no/such", "does not exist")])
def test_a_bad_target_is_refused(target, message):
    with pytest.raises(aoa.InputError, match=message):
        full_array().save(target)
