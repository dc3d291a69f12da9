import numpy as np
import pytest
from matplotlib.figure import Figure

import gridless_aoa as aoa
from gridless_aoa import plot
from scenery import CUBE, grid


def marks(figure):
    lines = figure.axes[0].lines
    return {line.get_label(): np.transpose(line.get_data_3d()) for line in lines}


def as_set(positions):
    return set(map(tuple, np.round(positions, 9)))


@pytest.mark.parametrize("waves", [{"wavelength": 0.2}, {"speed": 343}])
def test_the_cube_with_its_embedded_and_virtual_arrays(waves):
    figure = plot.array(aoa.Array(CUBE * 0.1 + (1, 2, 3), **waves))
    drawn = marks(figure)
    embedded = drawn["embedded uniform subarray, 2 × 4 × 4"]
    assert len(embedded) == 32
    assert as_set([*embedded, *drawn["other sensor"]]) == as_set(CUBE * 0.1 + (1, 2, 3))
    assert as_set(drawn["virtual sensor"]) == as_set((grid(2, 2, 2) + 1) * 0.1 + (1, 2, 3))
    markers = [line.get_marker() for line in figure.axes[0].lines]
    assert len(set(markers)) == len(markers)  # so that they differ in grey


def test_an_array_on_no_lattice_has_one_scale():
    positions = np.random.default_rng(0).random((12, 3)) * (4, 2, 0)
    figure = plot.array(aoa.Array(positions, wavelength=1))
    ax = figure.axes[0]
    assert as_set(marks(figure)["sensor"]) == as_set(positions)
    assert "no lattice" in ax.get_title()
    scales = np.ptp([ax.get_xlim(), ax.get_ylim(), ax.get_zlim()], axis=1) / ax.get_box_aspect()
    assert scales == pytest.approx(scales[0])


def test_a_huge_virtual_array_shows_its_corners(monkeypatch):
    monkeypatch.setattr("gridless_aoa._plots.layout.MOST_VIRTUAL", 50)
    drawn = marks(plot.array(aoa.Array(CUBE / 2, wavelength=1)))
    assert as_set(drawn["corner of the virtual array"]) == as_set(grid(2, 2, 2) * 1.5)


def test_flat_axes_are_refused():
    with pytest.raises(aoa.InputError, match="projection='3d'"):
        plot.array(aoa.Array(CUBE, wavelength=2), ax=Figure().add_subplot())
