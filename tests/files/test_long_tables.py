"""A long table of plain numbers is read by NumPy, and gives what the careful reading would."""

import numpy as np
import pytest

import gridless_aoa as aoa
from gridless_aoa._files import long_tables, text_samples
from sample_files import DATA_WRITERS, numbered, rows, text, with_decimal_comma
from scenery import gaussian

DATA = gaussian(np.random.default_rng(0), 4, 2500)
REAL = {
    "tall": text("a.csv", lambda d: "Run 7\n\n" + rows(d.T) + "\n\n", "utf-8-sig", "\r\n"),
    "gaps": text("a.csv", lambda d: rows(d.T).replace("3\n", "3\n\n"), ending="\r\n"),
    "marked": text("a.csv", lambda d: rows(d.T, repr, "\t"), "utf-8-sig"),
    "wide": text("a.txt", lambda d: rows(d, repr, "  ")),
    "wide-pandas": text("a.csv", lambda d: numbered(d, "," + ",".join(map(str, range(2500))))),
    "named": text("a.csv", lambda d: numbered(d.T[:, ::-1], "time,ch3,ch2,ch1,ch0")),
    "commas": text("a.csv", lambda d: rows(d.T, with_decimal_comma, ";")),
}
COMPLEX = ["csv", "csv-numpy", "csv-matlab", "csv-pandas", "csv-re-im", "csv-i-q", "txt-numpy"]


@pytest.mark.parametrize("name", [*REAL, *COMPLEX])
def test_only_the_first_lines_are_parsed(tmp_path, monkeypatch, name):
    data = DATA.real if name in REAL else DATA
    path = (REAL | DATA_WRITERS)[name](tmp_path, data)
    parse, lengths = text_samples.parse_table, []
    monkeypatch.setattr(
        text_samples, "parse_table", lambda *a: lengths.append(len(a[1])) or parse(*a)
    )
    quick = aoa.load_data(path, sensors=4)
    assert max(lengths) < path.stat().st_size / 4
    np.testing.assert_array_equal(quick.samples, data)
    monkeypatch.setattr(long_tables, "_LONG_BYTES", np.inf)
    assert aoa.load_data(path, sensors=4).notices == quick.notices


@pytest.mark.parametrize("row", ["1,2,3", "1,2,3,4,5", "1,2,x,4", "1,,3,4", "Total,2,3,4"])
def test_a_late_fault_is_named_by_its_line(tmp_path, row):
    (path := tmp_path / "a.csv").write_text(f"{rows(DATA.real.T)}{row}\n1,2,3,4\n")
    with pytest.raises(aoa.InputError, match="line 2501"):
        aoa.load_data(path, sensors=4)


@pytest.mark.parametrize(("rest", "last"), [("# 1,2,3,4\n5,6,7,8", 8), ("5,6,7,8+1j", 8 + 1j)])
def test_late_rows_that_are_less_plain(tmp_path, rest, last):
    (path := tmp_path / "a.csv").write_text(rows(DATA.real.T) + rest)
    samples = aoa.load_data(path, sensors=4).samples
    assert (samples.shape, samples[-1, -1]) == ((4, 2501), last)
