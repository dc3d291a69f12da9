import io
import warnings

import pytest
from matplotlib.font_manager import fontManager

from gridless_aoa._plots.canvas import Picture
from gridless_aoa._plots.saving import save


@pytest.fixture(autouse=True)
def only_matplotlibs_fonts(monkeypatch):
    own = [font for font in fontManager.ttflist if "mpl-data" in font.fname]
    monkeypatch.setattr(fontManager, "ttflist", own)


def titled(text):
    figure = Picture(4, 2)
    return figure, figure.add_subplot().set_title(text)


@pytest.mark.parametrize("suffix", ["png", "pdf", "svg"])
def test_missing_characters_get_one_warning(tmp_path, suffix):
    figure, title = titled("é 阵列\nसरणी 🛰")
    with warnings.catch_warnings(action="error"):
        (notice,) = save(figure, tmp_path / f"a.{suffix}")
    assert "阵" in notice
    assert "é" not in notice
    assert title.get_text() == "é □□\n□□□□ □"


def test_a_program_that_saves_the_figure_gets_one_too():
    with pytest.warns(UserWarning, match="No installed font") as caught:
        titled("阵列天线")[0].savefig(io.BytesIO())
    assert len(caught) == 1


def test_another_font_serves_where_it_can(tmp_path):
    figure, title = titled("Ⓐ の")  # STIX has these, and DejaVu Sans does not
    with warnings.catch_warnings(action="error"):
        assert save(figure, tmp_path / "a.png") == ()
    assert title.get_text() == "Ⓐ の"
