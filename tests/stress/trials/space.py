"""Diffusion: waves, thresholds and patterns."""

import numpy as np
from scipy.integrate import solve_ivp

import trophic as tr

from .. import oracles
from ..oracles import Unchecked, require, same
from .subject import Inapplicable, coexists, trial

CELLS = 12


def diffuses(s):
    return bool(s.case.structure.diffusion) and not s.case.delayed


def has_waves(s):
    return diffuses(s) and coexists(s)


def diffusion(s, reference):
    return np.array([reference.values[f"D{name}"] for name in s.case.species])


def rates(s, reference, t, fields, spacing):
    """Reaction and diffusion on a line of cells, for `fields` shaped (species, cell)."""
    reaction = np.array([reference.rates(t, *cell) for cell in fields.T.tolist()]).T
    curvature = np.diff(np.pad(fields, [(0, 0), (1, 1)], "edge"), 2) / spacing**2
    return reaction + diffusion(s, reference)[:, None] * curvature


def fastest_wave(s, reference, x):
    spread = diffusion(s, reference)
    return max(oracles.wave_growth(reference, x, spread, k) for k in np.geomspace(0.01, 100, 80))


@trial(has_waves)
def dispersion(s):
    relation = s.keep("dispersion", tr.dispersion(s.model, s.near))
    x, length = s.case.plain(relation.state), s.case.units["length"]
    oracles.is_equilibrium(s.reference, x)
    for k in (0.3, 1, 3, min(relation.wavenumber * length, 100) or 0.1):
        expected = oracles.wave_growth(s.reference, x, diffusion(s, s.reference), k)
        same(relation(k / length).real * s.case.time, expected, f"growth at {k}", 1e-6, 1e-9)
    fastest = fastest_wave(s, s.reference, x)
    require(relation.growth * s.case.time > fastest - 1e-7 or s.reference.total, "a wave is faster")
    require((relation.kind == "stable") <= (fastest < 1e-9), "a wave grows on a stable state")


def predators_range(s):
    """Patterns need the second species to move fast, so its diffusion is varied widely."""
    name = f"D{s.case.species[1]}"
    return name, (1e-3 * s.case.unit(name), 1e3 * s.case.unit(name))


@trial(has_waves)
def turing_threshold(s):
    name, bounds = predators_range(s) if diffuses(s) else (s.parameter, s.bounds)
    try:
        point = s.keep("turing", tr.turing_threshold(s.model, name, bounds, s.near))
    except tr.AnalysisError:
        if not has_waves(s) or s.reference.roots(s.coexistence)[0].real > 0:
            raise Inapplicable from None
        ends = [fastest_wave(s, s.case.reference(**{name: end}), s.coexistence) for end in bounds]
        if (ends[0] > 1e-9) == (ends[1] > 1e-9):
            raise Inapplicable from None
        raise
    reference, x = s.case.reference(**{name: point.value}), s.case.plain(point.state)
    k = point.wavenumber * s.case.units["length"]
    matrix = reference.jacobians(x)[0] - k**2 * np.diag(diffusion(s, reference))
    same(abs(np.linalg.eigvals(matrix)).min(), 0, "the critical growth rate", atol=1e-6)
    require(not point.onset or fastest_wave(s, reference, x) < 1e-6, "another wave grows at onset")


@trial()
def pattern_branch(s):
    """Its patterns are steady, and leave on the side that the amplitude equations give."""
    point, length = s.earlier("turing"), s.case.units["length"]
    equations = s.keep("amplitudes", tr.amplitude_equations(s.model, point))
    spacing = 2 * np.sin(np.pi / (2 * 4 * CELLS)) / point.wavenumber
    grid, bounds = tr.Grid(4 * CELLS * spacing, 4 * CELLS), (point.value / 1.5, point.value * 1.5)
    branch = tr.pattern_branch(s.model, point.parameter, bounds, grid, near=s.near)
    same(s.keep("patterns", branch).values[0], point.value, "the start of the branch", 1e-5)
    fields = s.case.plain(branch)[:, len(branch.values) // 2]
    reference = s.case.reference(**{point.parameter: branch.values[len(branch.values) // 2]})
    same(abs(rates(s, reference, 0, fields, spacing / length)).max(), 0, "its rates", atol=1e-6)
    side = (branch.values[1] - branch.values[0]) * point.slope
    require(side * equations.g > 0, f"the branch leaves on the wrong side for g = {equations.g}")


@trial(diffuses, every=2)
def simulate_pattern(s):
    length, end = s.case.units["length"], 5.0
    grid = tr.Grid(CELLS * length / 2, CELLS)
    fields = np.outer(s.case.start, 1 + 0.3 * np.cos(np.arange(CELLS)))
    start = {
        name: row * s.case.units[name] for name, row in zip(s.case.species, fields, strict=True)
    }
    run = tr.simulate_pattern(s.model, grid, end * s.case.time, start, rtol=1e-6, progress=False)
    final = s.keep("snapshots", run).final[s.case.species[0]]
    same(s.keep("measures", tr.measure_pattern(final, grid)).height, np.ptp(final), "the height")

    def slope(t, flat):
        return rates(s, s.reference, t, abs(flat).reshape(fields.shape), 0.5).ravel()

    solved = solve_ivp(slope, (0, end), fields.ravel(), rtol=1e-7, atol=1e-10, max_step=0.1)
    if not solved.success or solved.y.min() < 1e-6:
        raise Unchecked("a density in the reference vanishes")
    expected = solved.y[:, -1].reshape(fields.shape)
    sizes = expected.max(axis=1, keepdims=True)
    same(s.case.plain(run.final) / sizes, expected / sizes, "the pattern", 0, 2e-3)
