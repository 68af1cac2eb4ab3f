"""Every analysis that applies to a model, with no choice left to the user."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import sympy as sp

from trophic.analysis.branch import Branch
from trophic.analysis.equilibria import Equilibria, equilibria
from trophic.analysis.hopf import HopfPoints, hopf_points
from trophic.analysis.linear import Linearisation
from trophic.analysis.steady import steady_states
from trophic.errors import AnalysisError, InputError, ModelError
from trophic.model.evaluate import Array
from trophic.model.model import Model
from trophic.spatial.growth import Dispersion, dispersion
from trophic.spatial.threshold import TuringPoint, turing_threshold
from trophic.tables import describe

# Where in the range to look for equilibria that the model's own value lacks. They are uneven,
# because bifurcations of textbook models fall on round numbers.
_SAMPLES = (0.473, 0.287, 0.631, 0.113, 0.829, 0.003, 0.997)


class Range(NamedTuple):
    parameter: str
    low: float
    high: float


@dataclass(frozen=True)
class BranchReport:
    """What happens to the equilibrium that is at `state` when the parameter is `value`."""

    value: float
    state: dict[str, float]
    searched: tuple[float, float]
    hopf: HopfPoints | None
    turing: TuringPoint | None
    notes: tuple[str, ...]


@dataclass(frozen=True)
class Report:
    """`equilibria` is None if they cannot be listed, and the first note then says why.

    `dispersions` holds that of each positive equilibrium, by its position in `equilibria`.
    """

    model: Model
    vary: Range | None
    equilibria: Equilibria | None
    dispersions: dict[int, Dispersion]
    branches: list[BranchReport]
    notes: tuple[str, ...]


def analyse(model: Model, vary: Range | None = None) -> Report:
    """Equilibria and their stability; with `vary`, the bifurcations of each within that range."""
    if vary and not (in_kinetics(model, vary.parameter) or _in_diffusion(model, vary.parameter)):
        raise InputError(f"{vary.parameter} appears in no equation; vary another parameter")
    if not model.autonomous:
        options = " or ".join(f"--set {name}=0" for name in forcing_amplitudes(model))
        note = "The equations depend on time t, so there are no equilibria; "
        note += f"{options} removes the forcing." if options else "they can only be simulated."
        spatial = ["Diffusion is left out, because the model is forced."] * bool(model.diffusion)
        return Report(model, vary, None, {}, [], (note, *spatial))
    found, dispersions, notes = None, {}, []
    try:
        found = equilibria(model)
    except AnalysisError as cause:
        if steady_states(model).points:
            raise
        notes.append(str(cause))
    if model.diffusion and any(model.delays):
        notes.append("Diffusion is left out: with a delay, only uniform states are analysed.")
    elif model.diffusion:
        for k, e in enumerate(found or []):
            if is_positive(e.state) and e.roots.size:
                dispersions[k] = dispersion(model, e.state)
    branches = _branches(model, vary, notes) if vary else []
    return Report(model, vary, found, dispersions, branches, tuple(notes))


def is_positive(state: dict[str, float]) -> bool:
    return min(state.values()) > 0


def in_kinetics(model: Model, parameter: str) -> bool:
    """Whether the parameter matters without diffusion."""
    system = model.system
    return any(e.has(system.params[model.index(parameter)]) for e in (*system.rhs, *system.lags))


def _in_diffusion(model: Model, parameter: str) -> bool:
    return any(d.has(model.system.params[model.index(parameter)]) for d in model.system.diffusion)


def forcing_amplitudes(model: Model) -> list[str]:
    """The parameters that only scale the forcing, and remove it if any one is zero."""
    system, found = model.system, []
    waves = [f for e in system.rhs for f in e.atoms(sp.sin, sp.cos) if f.has(system.time)]
    mean = [e.xreplace(dict.fromkeys(waves, sp.S.Zero)) for e in system.rhs] if waves else []
    others = sp.Tuple(*waves, *mean).free_symbols
    for name, symbol in zip(system.parameters, system.params, strict=True):
        with suppress(ModelError):
            if symbol not in others and model.with_parameters(**{name: 0}).autonomous:
                found.append(name)
    return found


def _branches(model: Model, vary: Range, notes: list[str]) -> list[BranchReport]:
    """Each positive branch, and each one on the boundary whose stability is lost or gained."""
    name, bounds = vary.parameter, (vary.low, vary.high)
    followed: list[Branch] = []
    reports = []
    failures: dict[tuple[bool, ...], str] = {}
    for value, moved, x in _seeds(model, vary):
        state = model.state(x)
        if any(_passes_through(branch, value, x) for branch in followed):
            continue
        try:
            followed.append(branch := Branch(moved, name, bounds, state))
            reports.append(_search(moved, vary, state, branch))
        except AnalysisError as cause:
            failures.setdefault(
                tuple(x > 0), f"From {describe(state)} at {name} = {value:g}: {cause}."
            )
    coexisting = any(is_positive(report.state) for report in reports)
    if not coexisting and (failure := failures.get((True,) * len(model.species))):
        raise AnalysisError(failure)
    notes += [f"An equilibrium could not be searched. {failure}" for failure in failures.values()]
    if not coexisting:
        notes.append(f"No positive equilibrium was found at the values of {name} that were tried.")
    kept = [
        r
        for r in reports
        if is_positive(r.state) or r.turing or any(not p.unstable_roots for p in r.hopf or [])
    ]
    return sorted(kept, key=lambda report: not is_positive(report.state))


def _seeds(model: Model, vary: Range) -> Iterator[tuple[float, Model, Array]]:
    name, low, high = vary
    digits = 3 - math.floor(math.log10(high - low))
    values = [round(low + fraction * (high - low), digits) for fraction in _SAMPLES]
    if not in_kinetics(model, name):
        values = values[:1]
    own = [model.parameters[name]] if low <= model.parameters[name] <= high else []
    for value in own + values:
        moved = model.with_parameters(**{name: value})
        if not moved.autonomous:
            raise InputError(
                f"{name} switches on the forcing, which leaves no equilibria to follow"
            )
        for x in steady_states(moved).points:
            linear = Linearisation.at(model.system, x, moved.values)
            # A boundary saddle can be invaded, and its "cycles" may need negative densities.
            if np.isfinite(linear.blocks).all() and (x.all() or not _is_saddle(linear)):
                yield value, moved, x


def _is_saddle(linear: Linearisation) -> bool:
    """det(−J) < 0 in any independent part proves a positive real root, whatever the delays."""
    return any(np.linalg.det(-part.jacobian) < 0 for part in linear.parts())


def _passes_through(branch: Branch, value: float, x: Array) -> bool:
    if not branch.points[0].value <= value <= branch.points[-1].value:
        return False
    return bool(np.allclose(branch.at(value).x, x, rtol=1e-6, atol=1e-12 * np.abs(x).max()))


def _search(model: Model, vary: Range, state: dict[str, float], branch: Branch) -> BranchReport:
    name, bounds = vary.parameter, (vary.low, vary.high)
    hopf = hopf_points(model, name, bounds, state) if in_kinetics(model, name) else None
    turing, notes = None, [*branch.notes, *(() if hopf is None else hopf.notes)]
    if model.diffusion and not any(point.linear.longest for point in branch.points):
        try:
            turing = turing_threshold(model, name, bounds, state)
            notes += turing.notes
        except AnalysisError as cause:
            if not str(cause).startswith("no Turing point"):
                raise
            notes.append(f"There is {str(cause).partition(' Try a wider range')[0]}")
    searched = float(branch.points[0].value), float(branch.points[-1].value)
    value = model.parameters[name]
    return BranchReport(value, state, searched, hopf, turing, tuple(dict.fromkeys(notes)))
