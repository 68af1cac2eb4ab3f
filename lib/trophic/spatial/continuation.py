"""Following a stationary pattern on a line as a parameter changes."""

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Integral

import numpy as np

from trophic.analysis.branch import Branch
from trophic.continuation.arclength import Path, Point
from trophic.errors import AnalysisError, InputError
from trophic.model.evaluate import Array, differentiate, numeric
from trophic.model.model import Model, State
from trophic.names import require
from trophic.results import Result, warn
from trophic.spatial.grid import Grid, check_grid
from trophic.spatial.threshold import follow_uniform_state, zeros
from trophic.spatial.waves import Waves, diffusion_rates
from trophic.tables import Table

_FIRST_STEP = 1e-3
_MOST_POINTS, _MOST_UNKNOWNS = 1000, 2000


@dataclass(frozen=True, repr=False, eq=False)
class PatternBranch(Result):
    """Stationary patterns in order along a branch: `result["X"]` is shaped (point, x).

    Attributes:
        parameter: The name of the parameter that was varied.
        values: Its value at each point. The first is where the branch leaves the uniform state.
        grid: The grid that the fields are on.
        fields: Each species' profiles.
        stable: Whether each pattern is stable on this line; False at the first point.
        notes: Why the branch ends, if it does not reach an end of the range.
    """

    parameter: str
    values: Array
    grid: Grid
    fields: Mapping[str, Array]
    stable: Array
    notes: tuple[str, ...] = ()

    def __getitem__(self, species: str) -> Array:
        return self.fields[require(species, self.fields, "species")]

    def table(self) -> Table:
        shown = np.unique(np.linspace(0, len(self.values) - 1, 6).astype(int))
        heights = [np.ptp(profiles[shown], axis=1) for profiles in self.fields.values()]
        header = [self.parameter, *(f"height of {name}" for name in self.fields), "stable"]
        rows = zip(self.values[shown], *heights, self.stable[shown], strict=True)
        return Table(header, rows, self.notes, digits=4)


def pattern_branch(
    model: Model,
    parameter: str,
    bounds: tuple[float, float],
    grid: Grid,
    mode: int = 1,
    near: State | None = None,
) -> PatternBranch:
    """The non-constant steady states, stable or not, that branch off the uniform one on a line.

    The branch starts at the lowest value in `bounds` where the mode's growth rate on the grid is
    zero, and is followed around folds by pseudo-arclength continuation of the same finite volumes
    as `simulate_pattern` uses.

    Reference: Crandall & Rabinowitz (1971), Bifurcation from simple eigenvalues. Journal of
    Functional Analysis 8, 321–340.

    Args:
        model: A model with diffusion and no delay.
        parameter: The name of the parameter to vary.
        bounds: Its lowest and highest value.
        grid: A line with no-flux ends.
        mode: The number of half waves that the pattern starts with.
        near: A state close to the equilibrium at the model's current parameters. Left out, the
            one positive equilibrium.
    """
    check_grid(grid)
    if len(grid.cells) != 1 or grid.boundary != "no-flux":
        raise InputError("a branch needs a line with no-flux ends, such as Grid(30, 100)")
    if not isinstance(mode, Integral) or not 0 < mode < grid.cells[0]:
        raise InputError(f"mode must be a whole number from 1 to {grid.cells[0] - 1}, not {mode!r}")
    uniform, samples = follow_uniform_state(model, parameter, bounds, near)
    if len(model.species) * grid.cells[0] > _MOST_UNKNOWNS:
        raise InputError(f"species × cells may be at most {_MOST_UNKNOWNS}; use a shorter line")
    name = uniform.parameter
    z, tangent, scale = _first_point(uniform, samples, grid, mode)
    equations = _Equations(uniform, grid)
    # Steps lengthen with the pattern, which may grow to many times the uniform state.
    path = Path(equations, lambda z: scale * np.linalg.norm(z[:-1] / scale[:-1]).clip(1), 0.04)
    points, note = [z], "could not be followed past"
    for point in path.follow(Point(z, tangent, _FIRST_STEP), {len(z) - 1: uniform.bounds}):
        if len(points) > 1 and equations.overlap(point.z / scale, points[-1] / scale) <= 0:
            note = "rejoins the uniform state near"
            break
        points.append(point.z)
        if point.ending or len(points) == _MOST_POINTS:
            note = "" if point.ending else f"was left after {_MOST_POINTS} steps, at"
            break
    notes = (f"The branch {note} {name} = {points[-1][-1]:.6g}.",) if note else ()
    if notes:
        warn(notes[0])
    table, stable = np.array(points), np.array([False, *map(equations.is_stable, points[1:])])
    fields = dict(zip(model.species, np.hsplit(table[:, :-1], len(model.species)), strict=True))
    return PatternBranch(name, table[:, -1], grid, fields, stable, notes)


def _first_point(uniform: Branch, samples: Array, grid: Grid, mode: int) -> tuple[Array, ...]:
    """The bifurcation point, the direction of the branch there, and the unit of each unknown."""
    (cells,), (x,), k = grid.cells, grid.coordinates, mode * grid.fundamentals[0]
    on_grid = 2 * np.sin(k * grid.spacing[0] / 2) / grid.spacing[0]

    def waves_at(value: float) -> Waves:
        point = uniform.at(value)
        return Waves.about(uniform.model.system, point.x, point.values)

    def determinant(value: float) -> float:
        matrix = waves_at(value).matrix(on_grid)
        return float(np.linalg.det(matrix / np.linalg.norm(matrix, axis=1, keepdims=True)))

    found = zeros(determinant, samples)
    if not found:
        raise AnalysisError(
            f"mode {mode} does not change stability for {uniform.parameter} from {samples[0]:g} to "
            f"{samples[-1]:g}; dispersion(model).modes(grid) lists the modes that grow"
        )
    state, waves = uniform.at(found[0]).x, waves_at(found[0])
    direction = waves.null_vectors(on_grid)[1] * waves.units
    direction *= np.sign(direction[np.flatnonzero(direction)[0]])
    sizes = np.where(state != 0, np.abs(state), waves.units)
    scale = np.append(np.repeat(sizes, cells) * np.sqrt(cells), np.ptp(uniform.bounds))
    tangent = np.append(np.outer(direction, np.cos(k * x)), 0.0)
    return np.append(np.repeat(state, cells), found[0]), tangent, scale


class _Equations:
    """The discrete steady state, in z: each species' cells in turn, and then the parameter."""

    def __init__(self, uniform: Branch, grid: Grid) -> None:
        self.model, self.index = uniform.model, uniform.index
        same, system = np.eye(grid.cells[0]), self.model.system
        before, after = grid.neighbours(0)
        self.laplacian = (same[before] + same[after] - 2 * same) / grid.spacing[0] ** 2
        rates = [differentiate(d, system.params[self.index]) for d in system.diffusion]
        self.spreading = numeric(rates, system.params)

    def __call__(self, z: Array) -> tuple[Array, Array]:
        """The rate of change in each cell, and its derivatives in z."""
        system, values = self.model.system, self.model.values.copy()
        values[self.index] = z[-1]
        u, diffusion = z[:-1].reshape(len(system.species), -1), diffusion_rates(system, values)
        curvature, same = u @ self.laplacian, np.eye(u.shape[1])
        rates = system.field(u, values) + diffusion[:, None] * curvature
        local = np.einsum("ijc,cd->icjd", system.jacobians(u, values).sum(axis=0), same)
        matrix = local.reshape(u.size, -1) + np.kron(np.diag(diffusion), self.laplacian)
        drift = system.parameter_rates(self.index, u, values)[0]
        drift = drift + self.spreading(values)[:, None] * curvature
        return rates.ravel(), np.column_stack([matrix, drift.ravel()])

    def is_stable(self, z: Array) -> bool:
        return bool(np.linalg.eigvals(self(z)[1][:, :-1]).real.max() < 0)

    def overlap(self, *points: Array) -> float:
        """The inner product of two patterns, less their means."""
        a, b = (z[:-1].reshape(len(self.model.species), -1) for z in points)
        return float(np.sum((a - a.mean(axis=1, keepdims=True)) * b))
