"""Following an equilibrium, round folds, to where it leaves the range or ceases to matter.

The follower takes long steps. Each is accepted only if the many points that are then solved for
along it, all at once, lie on one smooth curve on which the Jacobian drifts slowly.
"""

from dataclasses import dataclass, field, replace
from enum import Enum

import numpy as np

from trophic.analysis.family import BranchPoint, Family, stays_absent
from trophic.analysis.linear import spectral_radius
from trophic.arguments import Array
from trophic.errors import AnalysisError
from trophic.numerics.follower import Ending, Follower, Limits
from trophic.numerics.newton import Point, length, unit
from trophic.numerics.step import Step, Test
from trophic.numerics.trace import Trace

# No two successive points are further apart than this fraction of the range.
SPACING = 1 / 40
_FEWEST_PIECES, _MOST_STEPS, _MOST_CORNERS = 12, 300, 20


class End(Enum):
    """How a branch of equilibria ends, besides the follower's own `Ending`s."""

    FOLD = "it meets another equilibrium and both vanish"
    EXTINCTION = "a species dies out"
    NEGATIVE = "a population turns negative"
    UNBOUNDED = "the equilibrium grows without bound"
    CONTINUUM = "it joins a continuum of equilibria"


@dataclass(frozen=True)
class Route:
    """Which way to follow a family's equilibria, and how far.

    Attributes:
        limits: The range of the parameter.
        stops: The optional ends that apply: `End.FOLD` and `End.NEGATIVE`.
        turns: The range of each variable that is an angle, by position.
    """

    family: Family
    limits: tuple[float, float]
    stops: tuple[End, ...] = ()
    turns: Limits = field(default_factory=dict)

    def both_ways(self, start: Point) -> Trace:
        return Trace.both_ways(self.one_way, start)

    def one_way(self, start: Point) -> Trace:
        trace = self._smooth_part(start)
        for _ in range(_MOST_CORNERS):
            if trace.endings[1] is not Ending.STALLED or not (beyond := self._round_corner(trace)):
                break
            if End.FOLD in self.stops and beyond.tangent[-1] * start.tangent[-1] < 0:
                return replace(trace, endings=(None, End.FOLD))
            rest = self._smooth_part(beyond)
            trace = trace.until(len(trace) - 1, beyond, Ending.STALLED)
            if rest.passes(start.z):
                i = int(self.family.separation(rest.z, start.z).argmin())
                return trace.then(rest.until(max(i - 1, 0), start, Ending.CLOSED))
            trace = trace.then(rest)
        lost = trace.endings[1] in (Ending.STALLED, Ending.EXHAUSTED)
        if lost and self.vanished(trace, -1).any():
            # A power such as y^0.8 has no continuation through zero, which is only approached.
            return replace(trace, endings=(None, End.EXTINCTION))
        landed = len(trace) > 1 and trace.z[-1, -1] in self.limits
        return self._short_of_singular_end(trace) if landed else trace

    def vanished(self, trace: Trace, end: int) -> Array:
        """The populations that have all but gone at one end of `trace`, and could not return."""
        states = np.abs(self.family.states(trace.z))
        return self._for_ever(states[end] < 1e-4 * states.max(axis=0), states[end] == 0)

    def _short_of_singular_end(self, trace: Trace) -> Trace:
        """Where a rate falls to zero at the end of its range, rounding decides the last state."""
        family, (before, bound) = self.family, trace.z[-2:, -1]
        inner, outer = np.linalg.slogdet(family.equations(trace.z[-2:])[1][..., :-1])[1]
        if outer > inner - 10 or family.reaches(before, bound):
            return trace
        step = trace.step(len(trace) - 2)
        guess = step.interpolate(1 - 0.9 * family.margin(bound) / abs(bound - before))
        last = family.problem.correct(guess.z, guess.tangent)
        if last is None or not family.reaches(last.z[-1], bound):
            return trace
        return trace.until(len(trace) - 2, last, Ending.LIMIT)

    def _smooth_part(self, start: Point) -> Trace:
        trace, filled = Trace.of(self.family.problem, [start]), {}

        def accept(step: Step) -> bool:
            filled[step] = self._fill(step)
            return filled[step] is not None

        limits = {-1: self.limits, **self.turns}
        follower = Follower(trace.problem, start, limits, accept, most=_MOST_STEPS)
        for step in follower:
            # The step that closes a loop is shorter than the one that was tested.
            piece = filled.get(step) or self._fill(step, tested=False)
            trace = trace.then(
                self._cut(piece or Trace.of(step.problem, [step.before, step.after]))
            )
            if ending := trace.endings[1] or self._stands_still(step):
                follower.ending = ending
            elif self.family.reaches(
                step.after.z[-1], self.limits[int(step.after.tangent[-1] > 0)]
            ):
                follower.ending = follower.ending or Ending.LIMIT
        return replace(trace, endings=(None, follower.ending))

    def _fill(self, step: Step, tested: bool = True) -> Trace | None:
        """`step` with points added, or None if they show it to be too long."""
        family, before, after = self.family, step.before, step.after
        pieces = max(_FEWEST_PIECES, int(step.length / SPACING) + 1)
        guesses = step.interpolate(np.arange(1, pieces)[:, None] / pieces)
        inner = family.problem.correct_all(guesses.z, guesses.tangent)
        if inner is None:
            return None
        z = np.vstack([before.z, inner.z, after.z])
        tangents = np.vstack([before.tangent, inner.tangent, after.tangent])
        reach = displacements(family, z[:-1], tangents[:-1], z[1:])
        if tested and not (
            _is_smooth(family, z, tangents, reach)
            and _drifts_slowly(family, family.linearised(z, tangents), reach)
        ):
            return None
        return Trace(step.problem, z, tangents)

    def _cut(self, piece: Trace) -> Trace:
        """`piece` as far as the first of the ends that can lie on it."""
        family, states = self.family, self.family.states(piece.z)
        # Rounding alone may take a species that rests at zero just below it.
        floor = -1e-12 * np.abs(states).max()
        falls = (states[:-1] >= floor) & (states[1:] < floor)
        turns = (piece.tangents[:-1, -1] * piece.tangents[1:, -1] < 0) & (End.FOLD in self.stops)
        for i in np.flatnonzero(falls.any(axis=1) | turns).tolist():
            step, found = piece.step(i), []
            lost = self._for_ever(falls[i], np.abs(states[i : i + 2]).max(axis=0) <= -floor)
            negative = falls[i] & self.family.populations & (End.NEGATIVE in self.stops)
            if turns[i]:
                found.append((_just_before(step, lambda point: point.tangent[-1]), End.FOLD))
            if (gone := lost | negative).any():
                drop = (states[i] - states[i + 1])[gone]

                def lowest(point: Point, gone: Array = gone, drop: Array = drop) -> float:
                    return float((family.states(point.z[None])[0, gone] / drop).min())

                ending = End.EXTINCTION if lost.any() else End.NEGATIVE
                found.append((_just_before(step, lowest), ending))
            if found:
                scale = family.scale(step.before.z)
                last, ending = min(found, key=lambda f: length((f[0].z - step.before.z) / scale))
                return piece.until(i, last, ending)
        return piece

    def _for_ever(self, species: Array, absent: Array) -> Array:
        """Those of `species` that are populations, and could not return without the `absent`."""
        whole = self.family.whole
        values = self.family.generic_values[: len(whole.values)]
        candidates = species & self.family.populations
        return candidates & stays_absent(whole.system, values, candidates | absent)

    def _stands_still(self, step: Step) -> End | None:
        """The end of a branch on which the state moves far and the parameter not at all."""
        before, after = step.before.z, step.after.z
        moves = np.abs(after - before) / self.family.scale(before)
        growth = np.abs(after[:-1] / self.family.sizes).max()
        # Short of a pole inside the range, rounding would soon swamp the parameter's changes.
        least = 1e-5 if growth > 30 and not self.family.at_edge(after) else 1e-9
        if moves[-1] > least * moves.max() or moves.max() < 0.01:
            return None
        return End.UNBOUNDED if growth > 3 else End.CONTINUUM

    def _round_corner(self, trace: Trace) -> Point | None:
        """The first point beyond a kink in the equations, if that is where `trace` stalled."""
        family, last = self.family, trace.point(-1)
        scale = family.scale(last.z)
        heading = unit(last.tangent / scale)
        for direction in family.directions(last.z + 1e-7 * last.tangent, 1):
            for way in (direction, -direction):
                point = family.problem.correct(last.z + 1e-6 * way, way)
                if point is None or not self.limits[0] <= point.z[-1] <= self.limits[1]:
                    continue
                tangent = point.tangent / scale
                near = length((point.z - last.z) / scale) < 1e-5
                if near and length(tangent - way / scale) < 0.01 and abs(tangent @ heading) < 0.999:
                    return point
        return None


def on_boundary(trace: Trace, end: int) -> Array:
    """One end of a branch that loses a species, with exact zeros for those that are gone."""
    z = trace.z[end].copy()
    z[:-1][np.abs(z[:-1]) < 1e-4 * np.abs(trace.z[:, :-1]).max(axis=0)] = 0
    return z


def displacements(family: Family, origins: Array, tangents: Array, targets: Array) -> Array:
    """How many times its tangent takes each origin closest to its target."""
    weighted = tangents / family.scale(origins) ** 2
    return ((targets - origins) * weighted).sum(axis=1) / (tangents * weighted).sum(axis=1)


def _is_smooth(family: Family, z: Array, tangents: Array, reach: Array) -> bool:
    """Whether the tangents account for each chord, so that no fold or jump lies between points."""
    scale, back = family.scale(z[:-1]), -displacements(family, z[1:], tangents[1:], z[:-1])
    chord = np.diff(z, axis=0) / scale
    first, second = reach[:, None] * tangents[:-1] / scale, back[:, None] * tangents[1:] / scale
    error = np.abs(chord - (first + second) / 2)
    room = 0.1 * (np.abs(chord) + np.abs(first - second)) + 1e-8
    fits = (error[:, :-1].max(axis=1) <= room[:, :-1].max(axis=1)) & (error[:, -1] <= room[:, -1])
    return bool(np.all(fits & (reach > 0)))


def _drifts_slowly(family: Family, points: BranchPoint, reach: Array) -> bool:
    """Whether the Jacobian changes so little between points that the roots can be tracked."""
    linear, change = points.linear, points.linear.change
    assert change is not None
    if not (np.isfinite(linear.blocks + change.blocks).all() and np.all(linear.lags >= 0)):
        return False
    speed = np.abs(change.blocks)
    drift = np.maximum(speed[:-1], speed[1:]) * reach[:, None, None, None]
    drift = np.maximum(drift, np.abs(np.diff(linear.blocks, axis=0)))
    widened = spectral_radius((np.abs(linear.blocks[:-1]) + drift).sum(axis=1))
    fine = family.separation(points.z[:-1], points.z[1:]) < 1e-2
    return bool(np.all(fine | (widened <= 1.25 * linear.rate[:-1])))


def _just_before(step: Step, test: Test) -> Point:
    """A hair short of where `test` is zero, so that no root of the last point is zero too."""
    try:
        end = step.locate(test, singular=True)
    except AnalysisError:
        return step.before
    if np.array_equal(end.z, step.before.z):
        return step.before
    return Step(step.problem, step.before, end).interpolate(1 - 1e-6)
