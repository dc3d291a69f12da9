import json
import os

import numpy as np
import pytest

from gridless_aoa import InputError
from gridless_aoa._files.output import check_output, csv_cell, strict_json, written_whole


def test_the_file_appears_whole_with_ordinary_permissions(tmp_path):
    target = tmp_path / "out.json"
    with written_whole(target) as temporary:
        temporary.write_text("new")
        assert temporary.suffix == ".json"
        assert not target.exists()
    assert target.read_text() == "new"
    assert list(tmp_path.iterdir()) == [target]
    (tmp_path / "plain").touch()
    assert target.stat().st_mode == (tmp_path / "plain").stat().st_mode


@pytest.mark.parametrize(
    ("raised", "seen"), [(KeyboardInterrupt, KeyboardInterrupt), (OSError, InputError)]
)
def test_a_failure_leaves_the_old_file(tmp_path, raised, seen):
    target = tmp_path / "out.csv"
    target.write_text("old")

    def fail():
        with written_whole(target) as temporary:
            temporary.write_text("half")
            raise raised

    with pytest.raises(seen):
        fail()
    assert target.read_text() == "old"
    assert list(tmp_path.iterdir()) == [target]


def test_a_link_is_written_through_and_the_mode_is_kept(tmp_path):
    target, link = tmp_path / "out.csv", tmp_path / "link.csv"
    target.touch(0o600)
    link.symlink_to(target)
    with written_whole(link) as temporary:
        temporary.write_text("new")
    assert target.read_text() == "new"
    assert target.stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize("link", [os.link, os.symlink])
def test_an_input_is_protected_through_links(tmp_path, link):
    source, alias = tmp_path / "in.npy", tmp_path / "alias.npy"
    source.write_text("data")
    link(source, alias)
    for output, given in [(source, source), (alias, source), (source, alias)]:
        with (
            pytest.raises(InputError, match="destroy the input"),
            written_whole(output, inputs=[given]),
        ):
            pass


@pytest.mark.parametrize("name", ["a.sigmf-data", "raw.bin"])
def test_every_part_of_a_sigmf_recording_is_protected(tmp_path, name):
    meta = tmp_path / "a.sigmf-meta"
    meta.write_text('{"global": {"core:dataset": "raw.bin"}}')
    with pytest.raises(InputError, match="destroy the input"):
        check_output(tmp_path / name, [meta])


def test_places_that_cannot_be_written(tmp_path):
    with pytest.raises(InputError, match="is a folder"):
        check_output(tmp_path)
    with pytest.raises(InputError, match="does not exist"):
        check_output(tmp_path / "absent" / "out.json")


def test_json_is_strict():
    value = {"a": np.array([1, np.nan]), "b": (np.int64(2), np.True_, -np.inf)}
    expected = {"a": [1, None], "b": [2, True, None]}
    assert json.loads(strict_json(value, indent=2)) == expected


def test_only_formulas_are_guarded():
    for text in ["=1+1", "+A1", "-1+2", "@sum", " =1", "\t1"]:
        assert csv_cell(text) == "'" + text
    for value in ["mic 1", "-1.5e3", -2.0, None, ""]:
        assert csv_cell(value) == value
