import numpy as np
import pytest
from matplotlib.figure import Figure

from trophic import InputError
from trophic.display import plot_dispersion, plot_fields
from trophic.spatial import Grid, dispersion

GRID = Grid((4, 2), (8, 6))


def test_fields_share_a_scale_from_zero_with_x_across():
    axes = Figure().subplots(1, 2)
    noise = 3 + 1e-13 * np.random.default_rng(0).normal(size=GRID.cells)
    plot_fields(axes, [noise, GRID.coordinates[0]], GRID)
    flat, ramp = (ax.images[0] for ax in axes)
    assert flat.get_clim() == ramp.get_clim() == (0, 3.75)
    assert len(np.unique(flat.to_rgba(noise).reshape(-1, 4), axis=0)) == 1
    assert ramp.get_array()[0].tolist() == GRID.coordinates[0][:, 0].tolist()


def test_a_scale_that_cuts_off_the_peaks_says_so():
    ax = Figure().subplots()
    plot_fields(ax, [GRID.coordinates[0]], GRID, top=2)
    assert ax.images[0].colorbar.extend == "max"


def test_fields_must_match_the_panels():
    with pytest.raises(InputError, match="one field for each panel"):
        plot_fields(Figure().subplots(1, 2), [1.0], GRID)


def test_only_oscillating_waves_are_dotted(brusselator):
    ax, k = Figure().subplots(), np.linspace(0, 2, 201)
    plot_dispersion(ax, dispersion(brusselator), k)
    solid, dotted = (line.get_ydata() for line in ax.lines[1:])
    complex_pair = (2 + 17 * k**2) ** 2 < 4 * (16 * k**4 - 28 * k**2 + 4)
    assert np.array_equal(np.isnan(solid), complex_pair)
    assert dotted[complex_pair] == pytest.approx(-1 - 8.5 * k[complex_pair] ** 2)
