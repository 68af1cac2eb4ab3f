"""Plots of cycles, their branches and recurrences."""

from itertools import groupby, pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from trophic.cycles import CycleBranch, PeriodicOrbit
from trophic.display.style import PALETTE, label, species_colour
from trophic.names import require
from trophic.simulation.recurrence import Recurrence

_MARKERS = {"fold": "s", "period doubling": "^", "torus": "D", "branch point": "P"}


def plot_cycle_branch(
    ax: Axes, branch: CycleBranch, species: str, normal_form: bool = False, **style: Any
) -> list[Line2D]:
    """A species' maximum and minimum along a branch: solid where stable, dashed where not.

    Args:
        ax: Where to draw.
        branch: The result of `cycle_branch`.
        species: Whose extremes to draw.
        normal_form: Whether to add the parabola that the Hopf normal form predicts.
        style: Passed to `ax.plot` for the branch.

    Returns:
        One labelled line of each kind drawn, for a legend. `ax.legend()` finds the same ones.
    """
    hopf, key = branch.hopf, dict[str, Line2D]()
    species = require(species, hopf.state, "species")
    centre, colour = hopf.state[species], species_colour(list(hopf.state).index(species))

    def draw(name: str, values: Any, extremes: Any, **options: Any) -> None:
        line = ax.plot(values, extremes, **options)[0]
        if key.setdefault(name, line) is line:
            line.set_label(name)

    def draw_orbits(name: str, orbits: list[PeriodicOrbit], **options: Any) -> None:
        extremes = [(orbit.minimum[species], orbit.maximum[species]) for orbit in orbits]
        draw(name, [orbit.value for orbit in orbits], extremes, **options)

    # A bifurcation is neither stable nor unstable, so a stretch goes by its other end.
    critical = [point.orbit for point in branch.bifurcations]
    stretches = groupby(pairwise(branch), lambda pair: pair[pair[0] in critical].stable)
    for stable, group in stretches:
        pairs = list(group)
        options = {"color": colour, "linestyle": "-" if stable else "--", **style}
        name = "stable cycle" if stable else "unstable cycle"
        draw_orbits(name, [pairs[0][0], *(after for _, after in pairs)], **options)
    if normal_form:
        # Drawn as far as the branch first swings, or until the parabola leaves its range.
        offsets = [(orbit.value - hopf.value) * np.sign(hopf.mu2) for orbit in branch]
        values = hopf.value + np.sign(hopf.mu2) * max(offsets) * np.linspace(0, 1, 200) ** 2
        sizes = np.array([hopf.amplitude(value)[species] for value in values])
        shown = sizes <= max(orbit.amplitude[species] for orbit in branch)
        parabola = centre + np.outer(sizes[shown], [-1, 1])
        draw("normal form", values[shown], parabola, color=PALETTE["black"], linestyle=":", lw=1)
    marks = {"linestyle": "", "color": PALETTE["black"], "markerfacecolor": "white", "zorder": 3}
    draw("Hopf point", [hopf.value], [centre], marker="o", **marks)
    for point in branch.bifurcations:
        draw_orbits(point.kind, [point.orbit], marker=_MARKERS[point.kind], **marks)
    ax.set(xlabel=label(hopf.parameter), ylabel=f"extremes of {label(species)}")
    return list(key.values())


def plot_cycle(ax: Axes, orbit: PeriodicOrbit, x: str, y: str, **style: Any) -> None:
    """A cycle in the plane of two species: solid if stable, dashed if not."""
    states = orbit(orbit.t)
    x, y = (require(name, states, "species") for name in (x, y))
    options = {"color": PALETTE["black"], "linestyle": "-" if orbit.stable else "--", **style}
    ax.plot(states[x], states[y], **options)
    ax.set(xlabel=label(x), ylabel=label(y))


def plot_recurrence(ax: Axes, recurrence: Recurrence) -> None:
    """A dot for every two times at which the states are close."""
    first, last = recurrence.t[0], recurrence.t[-1]
    extent = (first, last, first, last)
    ax.imshow(recurrence.matrix, cmap="Greys", origin="lower", extent=extent, vmin=0, vmax=0.7)
    ax.set(xlabel="time", ylabel="time")
