"""One periodic orbit, stable or not, with its Floquet multipliers."""

import warnings
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy.optimize import brentq

from trophic.analysis.hopf import HopfPoint
from trophic.arguments import finite
from trophic.cycles import floquet
from trophic.cycles.collocation import MOST_INTERVALS, Cycle
from trophic.cycles.coordinates import Coordinates
from trophic.cycles.tracing import Tracer, parameter_span
from trophic.errors import AnalysisError, InputError, TrophicWarning
from trophic.model.evaluate import Array
from trophic.model.model import Model
from trophic.results import Result
from trophic.tables import Table, number


@dataclass(frozen=True, repr=False, eq=False)
class PeriodicOrbit(Result):
    """A cycle. `orbit(t)` is its state at any time or array of times, so it can serve as a history.

    Attributes:
        parameter: The name of the parameter that was varied.
        value: Its value here.
        period: The period.
        minimum, maximum: Each species' extremes.
        multipliers: Floquet multipliers, largest first, with the trivial one as exactly 1. A delay
            equation has infinitely many: the leading ones are listed, every unstable one included.
            Their errors are relative to the largest.
        stable: Whether all but the trivial multiplier lie inside the unit circle.
        notes: Whether the branch turned back on its way here, so that other cycles may coexist.
    """

    parameter: str
    value: float
    period: float
    minimum: dict[str, float]
    maximum: dict[str, float]
    multipliers: Array
    stable: bool
    notes: tuple[str, ...] = ()
    _cycle: Cycle = field(kw_only=True)

    @property
    def amplitude(self) -> dict[str, float]:
        """Half of each species' range."""
        return {name: (high - self.minimum[name]) / 2 for name, high in self.maximum.items()}

    @property
    def t(self) -> Array:
        """Times from 0 to the period, closest where the cycle is fastest: good for drawing it."""
        return self._cycle.mesh.split(12).breaks * self.period

    def __call__(self, t: float | Array) -> dict[str, Any]:
        times, cycle = np.asarray(t), self._cycle
        if times.dtype.kind not in "iuf" or not np.isfinite(times).all():
            raise InputError(f"a time must be a finite number, not {t!r:.60}")
        u = cycle.mesh.values(cycle.profile, times.ravel() / self.period)
        rows = cycle.coordinates.states(u).T
        return {
            name: row.reshape(times.shape) if times.ndim else float(row[0])
            for name, row in zip(self.minimum, rows, strict=True)
        }

    def table(self) -> Table:
        rows = [(name, low, self.maximum[name]) for name, low in self.minimum.items()]
        leading = ", ".join(number(np.round(mu, 4), 5) for mu in self.multipliers[:4])
        note = (
            f"{'A stable' if self.stable else 'An unstable'} cycle of period {number(self.period)} "
            f"at {self.parameter} = {number(self.value)}. Leading multipliers: {leading}."
        )
        return Table(("species", "minimum", "maximum"), rows, [note, *self.notes])


def periodic_orbit(model: Model, hopf: HopfPoint, at: float) -> PeriodicOrbit:
    """The cycle at one parameter value, on the branch that is born at a Hopf point.

    The branch is followed from the normal form, through any folds, until it first reaches `at`;
    where several of its cycles coexist, `cycle_branch(…).at(value)` gives them all. The cycle is
    found by collocation (Engelborghs et al. 2001), which does not need it to be stable. The mesh
    is refined until period and extremes settle to 1e-8 and the multipliers to 1e-6; a
    `TrophicWarning` gives the accuracy if that is missed by a factor of ten.

    Args:
        model: An autonomous model, with or without delays.
        hopf: One of the model's Hopf points, from `hopf_points`.
        at: The value of the parameter in which `hopf` was found.

    Raises:
        AnalysisError: The branch does not reach `at`. The message says on which side of the Hopf
            point its cycles lie, how far it was followed, and why it ends.
    """
    at = finite(at, "at")
    coordinates, name = Coordinates.around(model, hopf, (at,)), hopf.parameter
    span, offset = parameter_span(hopf), at - hopf.value
    if abs(offset) < 1e-10 * span:
        raise AnalysisError(
            f"{name} = {at:.9g} is the Hopf point itself, where the cycle has no size; "
            + _side(hopf)
        )
    # Cycles that set out the other way may turn back, as they usually do if they are unstable.
    reach = max(span, 2 * abs(offset)) * (1 if hopf.criticality == "supercritical" else 10)
    far = _with_valid_delays(coordinates, hopf.value, hopf.value - np.sign(offset) * reach)
    tracer = Tracer(coordinates, hopf, (min(at, far), max(at, far)), span, longest=0.4)
    cycles = [tracer.first, *(step.end for step in tracer)]
    values = [hopf.value, *(cycle.value for cycle in cycles)]
    if values[-1] == at:
        moves = np.diff(values)
        moves = np.sign(moves[np.abs(moves) > 1e-7 * span])
        folded = f"It lies beyond a fold of the branch; {_side(hopf)}, and later turn back."
        return replace(refined(cycles[-1], span), notes=(folded,) * (len(set(moves)) > 1))
    ending = tracer.ending or "the search stopped; cycle_branch can follow them further"
    raise AnalysisError(
        f"no cycle was found at {name} = {at:g}: {_side(hopf)}. They were followed over {name} "
        f"from about {min(values):.4g} to {max(values):.4g}, and at {values[-1]:.6g} {ending}"
    )


def describe(cycle: Cycle, multipliers: Array) -> PeriodicOrbit:
    coordinates, model = cycle.coordinates, cycle.coordinates.model
    low, high = (model.state(coordinates.states(u)) for u in cycle.mesh.extremes(cycle.profile))
    return PeriodicOrbit(
        model.system.parameters[coordinates.index],
        cycle.value,
        cycle.period,
        low,
        high,
        floquet.by_size(np.append(multipliers, 1)),
        bool(np.all(np.abs(multipliers) < 1)),
        _cycle=cycle,
    )


def refined(cycle: Cycle, span: float) -> PeriodicOrbit:
    """`cycle` on ever finer meshes, at the same parameter, until two in a row agree."""
    multipliers, errors = floquet.multipliers(cycle), np.full(2, np.inf)
    for level in range(1, 9):
        mesh = cycle.adapted_mesh(1e-7 * 0.01**level)
        mesh = mesh if len(mesh) > 1.4 * len(cycle.mesh) else cycle.mesh.split(2)
        guess = cycle.on(mesh)
        fixed = np.arange(len(guess.z)) == len(guess.z) - 1
        point = guess.corrected(1.0 * fixed, span) if len(mesh) <= 2 * MOST_INTERVALS else None
        if point is None:
            break
        cycle, previous = guess.moved(point.z), multipliers
        multipliers = floquet.multipliers(cycle, refinement=min(level + 1, 4))
        shape = np.subtract(mesh.extremes(cycle.profile), mesh.extremes(guess.profile))
        errors[0] = max(
            np.abs(shape / np.maximum(cycle.sizes, 1)).max(), abs(point.z - guess.z)[-2]
        )
        gaps = np.abs(multipliers[:4, None] - previous).min(axis=1)
        errors[1] = np.max(gaps / np.maximum(1, np.abs(multipliers[:4])))
        if np.all(errors < [1e-8, 1e-6]):
            break
    if np.isinf(errors[0]):
        raise AnalysisError(
            f"the cycle near {cycle.value:.9g} changes too fast with the parameter to be fixed by "
            "it, as at a fold or in a canard explosion; cycle_branch follows it by its length"
        )
    if np.any(errors > [1e-7, 1e-5]):
        warnings.warn(
            f"this cycle is hard to resolve: its period and extremes are good to about "
            f"{errors[0]:.0e}, and its multipliers to about {errors[1]:.0e}",
            TrophicWarning,
            stacklevel=3,
        )
    return describe(cycle, multipliers)


def _side(hopf: HopfPoint) -> str:
    here = f"{hopf.parameter} = {hopf.value:.6g}"
    if hopf.criticality == "degenerate" or hopf.transversality == 0:
        return f"the Hopf point at {here} is degenerate, so its cycles may lie on neither side"
    return f"the cycles born at this Hopf point lie {'above' if hopf.mu2 > 0 else 'below'} {here}"


def _with_valid_delays(coordinates: Coordinates, start: float, end: float) -> float:
    """`end`, or the value on the way to it at which a delay reaches zero."""
    for k in np.flatnonzero(coordinates.lags(end) < 0):
        if coordinates.lags(end)[k] < 0:
            end = brentq(lambda p, k=k: coordinates.lags(p)[k], start, end)
    return float(end)
