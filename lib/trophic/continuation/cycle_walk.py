"""Following a fold, doubling or torus bifurcation of cycles both ways from one of its points."""

from dataclasses import dataclass, field, replace
from enum import Enum
from functools import partial
from itertools import pairwise

import numpy as np

from trophic.analysis.family import parameter_scale
from trophic.arguments import Array
from trophic.continuation.critical import ANGLE, PARAMETERS, Critical
from trophic.cycles import floquet
from trophic.cycles.collocation import Cycle, Equations
from trophic.cycles.events import Kind
from trophic.cycles.mesh import MOST_INTERVALS
from trophic.cycles.tracing import (
    MESH_TOLERANCE,
    End,
    Ends,
    clause,
    cycle_at,
    follower,
    remeshed,
)
from trophic.errors import AnalysisError
from trophic.numerics.follower import Ending
from trophic.numerics.newton import Point, Problem
from trophic.numerics.step import Step
from trophic.tables import describe

Ranges = dict[str, tuple[float, float]]

# A torus curve ends where its multipliers meet, at 1 or −1. It is left this far short in angle,
# which is about the square of that in the parameters. At 1 the equations are the more singular.
ANGLES = 1e-2, np.pi - 3e-4
# Cycles whose parameters and periods are this close, as shares of their ranges, are the same.
_SAME = 1e-5
_PATIENCE = 25
# The amplitude at which a cycle has all but shrunk to its equilibrium.
_SMALLEST = 4e-3


# The mesh is refined through these tolerances whenever the critical multiplier strays this far.
_TOLERANCES, _STRAY = MESH_TOLERANCE * 0.01 ** np.arange(3), 1e-5


class Stop(Enum):
    MIRROR = "it comes back along itself, with the mirror images of its cycles"
    UNRESOLVED = "its multipliers cannot be resolved beyond, as happens near a homoclinic orbit"


# The endings that leave no part of a curve unknown.
_COMPLETE = Ending.LIMIT, Ending.CLOSED, End.HOPF, End.HALVING, Stop.MIRROR


@dataclass(frozen=True, eq=False)
class Seed:
    """A solution from which to follow a curve."""

    kind: Kind
    ranges: Ranges
    cycle: Cycle
    point: Point
    _multipliers: dict[bytes, Array] = field(default_factory=dict)

    @classmethod
    def near(
        cls, kind: Kind, ranges: Ranges, cycle: Cycle, angle: float, direction: Array
    ) -> "Seed | None":
        """The solution near a guess, at right angles to `direction`, if there is one."""
        point = _pose(kind, ranges, cycle).correct(np.append(cycle.z, angle), direction, 12)
        if point is None or (kind is Kind.TORUS and not ANGLES[0] < point.z[ANGLE] < ANGLES[1]):
            return None
        lows, highs = np.array(list(ranges.values())).T
        inside = np.all((lows <= point.z[PARAMETERS]) & (point.z[PARAMETERS] <= highs))
        return cls(kind, ranges, cycle.moved(point.z), point) if inside else None

    def multipliers(self, cycle: Cycle) -> Array:
        """Those of a cycle on the curve, without the trivial one."""
        if (key := cycle.scalars.tobytes()) not in self._multipliers:
            self._multipliers[key] = floquet.multipliers(Equations(cycle))
        return self._multipliers[key]

    def split(self, cycle: Cycle, angle: float) -> tuple[float, Array]:
        """How far the critical multiplier is from its place, and the others, largest first."""
        multipliers, critical = self.multipliers(cycle), np.exp(1j * angle)
        # Errors are relative to the largest multiplier.
        stray, slack = 0.0, max(1.0, 1e-3 * abs(multipliers[0]))
        for wanted in (critical, critical.conjugate())[: 1 + (self.kind is Kind.TORUS)]:
            order = np.argsort(np.abs(multipliers - wanted))
            found, multipliers = multipliers[order[0]], multipliers[order[1:]]
            gap = np.abs(multipliers - wanted).min(initial=1.0)
            stray = max(stray, abs(found - wanted) * gap / slack)
            if gap < 0.1:
                # Two multipliers that nearly coincide are each uncertain, but not their product.
                multipliers[0] *= found / wanted
        return stray, floquet.by_size(multipliers)

    def lies_on(self, step: Step) -> bool:
        """Whether `step` has this cycle, but for its phase or a symmetry of the model."""
        widths, wanted = widths_of(self.ranges), self.point.z[PARAMETERS]
        ends = np.array([step.before.z[PARAMETERS], step.after.z[PARAMETERS]])
        reach = np.abs(ends[1] - ends[0]) / widths
        if (np.abs(ends - wanted) / widths).min(axis=0).max() > 2 * reach.max() + _SAME:
            return False

        def same(point: Point) -> bool:
            gaps = (point.z[PARAMETERS] - wanted) / widths
            stretch = np.log(cycle_at(step, point).period / self.cycle.period)
            return bool(np.abs(gaps).max() < _SAME and abs(stretch) < 100 * _SAME)

        axis = int(np.argmax(np.abs(self.point.tangent[PARAMETERS]) / widths))
        found = crossings(step, PARAMETERS.start + axis, wanted[axis])
        return any(map(same, [step.before, step.after, *found]))


@dataclass(frozen=True, eq=False)
class CycleWalk:
    """The steps of a curve in order, each on its own mesh.

    Attributes:
        notes: Where and why it stops short.
    """

    seed: Seed
    steps: list[Step]
    closed: bool
    notes: tuple[str, ...]

    @classmethod
    def through(cls, seed: Seed) -> "CycleWalk":
        """The whole curve through `seed` within the ranges."""
        steps, ending = _one_way(seed, seed.point)
        ends = [(steps, ending)]
        if ending is not Ending.CLOSED:
            ends.append(_one_way(seed, seed.point.reversed()))
            steps = [step.reversed() for step in ends[1][0][::-1]] + steps
        if steps and steps[0].before.z[PARAMETERS][0] > steps[-1].after.z[PARAMETERS][0]:
            steps = [step.reversed() for step in steps[::-1]]
        notes = [note for end in ends if (note := _note(seed, *end))]
        return cls(seed, steps, ending is Ending.CLOSED, tuple(dict.fromkeys(notes)))

    def passes(self, seed: Seed) -> bool:
        return seed.kind is self.seed.kind and any(map(seed.lies_on, self.steps))

    def covers(self, other: "CycleWalk") -> bool:
        """Whether `other` is a part of this curve that was lost before its end."""
        return bool(other.notes) and self.passes(other.seed)


def crossings(step: Step, position: int, value: float) -> list[Point]:
    """The solutions within `step` at which one unknown has the given value."""
    parts = [step]
    if step.turns(position):
        ends = np.array([point.z[position] for point in (step.before, step.after)])
        reach = np.ptp([step.interpolate(f).z[position] for f in np.linspace(0, 1, 9)])
        if np.abs(ends - value).min() < 2 * reach:
            turn = step.locate(lambda point: point.tangent[position], 1e-6, singular=True)
            parts = [
                Step(step.problem, *pair) for pair in pairwise([step.before, turn, step.after])
            ]
    return [
        part.locate(lambda point: point.z[position] - value, 1e-10)
        for part in parts
        if (part.before.z[position] - value) * (part.after.z[position] - value) <= 0
    ]


def polished(seed: Seed, step: Step, point: Point, position: int) -> tuple[Cycle, Point]:
    """`point` on a mesh twice as fine, with the unknown at `position` held; or as it is."""
    cycle = cycle_at(step, point)
    fine, guess = remeshed(cycle, point, cycle.mesh.split(2))
    axis = np.zeros(len(guess.z))
    axis[position] = 1
    better = _pose(seed.kind, seed.ranges, fine).correct(guess.z, axis)
    if (
        better is None
        or np.abs((better.z - guess.z)[PARAMETERS] / widths_of(seed.ranges)).max() > _SAME
    ):
        return cycle, point
    return fine.moved(better.z), better


def reversal(step: Step) -> Point | None:
    """The point of `step` at which both parameters turn back at once, if there is one."""
    scale = step.problem.scale_at(step.before.z)
    heading = (step.before.tangent / scale**2)[PARAMETERS]
    if heading @ step.after.tangent[PARAMETERS] >= 0:
        return None
    return step.locate(lambda point: heading @ point.tangent[PARAMETERS], 1e-8, singular=True)


def widths_of(ranges: Ranges) -> Array:
    return np.array([high - low for low, high in ranges.values()])


def _pose(kind: Kind, ranges: Ranges, cycle: Cycle) -> Problem:
    spans = map(parameter_scale, cycle.scalars[1:], ranges.values())
    cycles = cycle.problem([span / 4 for span in spans], longest=0.15)
    scale = np.append(cycles.scale_at(cycle.z), 2.0)
    return replace(
        cycles,
        equations=Critical(kind, cycle, widths_of(ranges)),
        scale=scale,
        turn=0.25,
        shortest=1e-4,
    )


def _demand(tolerance: float, step: Step) -> Array:
    """The intervals needed for the cycle, and for the disturbance that is critical on it."""
    cycle, jacobian = cycle_at(step, step.after), step.after.jacobian
    own = cycle.demand(tolerance)
    if jacobian is None:
        return own
    mode = jacobian.mode[: cycle.profile.size].reshape(cycle.profile.shape)
    periodic = mode * np.exp(-1j * step.after.z[ANGLE] * cycle.mesh.nodes)[:, None]
    return np.maximum(own, cycle.mesh.demand(periodic, 10 * tolerance))


def _one_way(seed: Seed, point: Point) -> tuple[list[Step], Enum | None]:
    """The steps from `point` on, each checked against multipliers computed another way."""
    limits = dict(enumerate(seed.ranges.values(), start=PARAMETERS.start))
    if seed.kind is Kind.TORUS:
        limits[ANGLE] = ANGLES
    pose, cycle = partial(_pose, seed.kind, seed.ranges), seed.cycle
    ends, steps, away = Ends(widths_of(seed.ranges), [cycle]), list[Step](), False
    for tolerance in _TOLERANCES:
        run = follower(cycle, point, limits, pose, partial(_demand, tolerance))
        for step in run:
            try:
                if seed.split(cycle_at(step, step.after), step.after.z[ANGLE])[0] > _STRAY:
                    break
                if (turn := reversal(step)) and mirrors(step, turn):
                    step, run.ending = replace(step, after=turn), Stop.MIRROR
                elif (back := seed.lies_on(step)) and away:
                    step, run.ending = _until_seed(step, seed), Ending.CLOSED
                else:
                    away = away or not back
                    run.ending = run.ending or ends(step) or _shrunk(step) or _crawling(seed, steps)
            except AnalysisError:
                return steps, Ending.STALLED
            steps.append(Step(step.problem, _bare(step.before), _bare(step.after)))
        else:
            return steps, run.ending
        mesh = cycle_at(step, step.before).mesh.adapted(_demand(tolerance / 100, step))
        cycle, guess = remeshed(cycle_at(step, step.before), step.before, mesh)
        again = pose(cycle).correct(guess.z, guess.tangent) if len(mesh) < MOST_INTERVALS else None
        if again is None:
            break
        point = again
    return steps, Stop.UNRESOLVED


def _shrunk(step: Step) -> End | None:
    """The equations are too singular at the equilibrium to go as near as a branch does."""
    before, after = (cycle_at(step, point).amplitude.max() for point in (step.before, step.after))
    forced = cycle_at(step, step.after).coordinates.forcing
    return End.HOPF if after < min(before, _SMALLEST) and not forced else None


def _crawling(seed: Seed, steps: list[Step]) -> Ending | None:
    """Where rounding spoils the tangent, short steps could go on for ever and get nowhere."""
    recent = steps[-_PATIENCE:]
    if len(recent) < _PATIENCE or any(s.after.step > s.problem.longest / 8 for s in recent):
        return None
    extent = np.ptp([step.after.z[PARAMETERS] for step in recent], axis=0) / widths_of(seed.ranges)
    return Ending.STALLED if extent.max() < 1e-3 else None


def _bare(point: Point) -> Point:
    """Without the Jacobian, which is far larger than the cycle."""
    return Point(point.z, point.tangent, point.step)


def _until_seed(step: Step, seed: Seed) -> Step:
    along = seed.point.tangent[PARAMETERS] / widths_of(seed.ranges) ** 2
    return step.until(lambda point: along @ (point.z[PARAMETERS] - seed.point.z[PARAMETERS]), 1e-8)


def mirrors(step: Step, turn: Point) -> bool:
    """Whether the cycle's period and size turn back with the parameters, unlike at a cusp."""
    cycle, heading = cycle_at(step, turn), cycle_at(step, replace(turn, z=turn.tangent))
    weights = cycle.mesh.weights
    u, change = (cycle.mesh.at_points(c.profile)[0] for c in (cycle, heading))
    swing = u - weights @ u
    growth = weights @ (swing * change).sum(axis=1) / np.sqrt(weights @ (swing**2).sum(axis=1))
    return bool(max(abs(growth), abs(heading.scalars[0])) < 1e-3)


def _note(seed: Seed, steps: list[Step], ending: Enum | None) -> str:
    cycle = cycle_at(steps[-1], steps[-1].after) if steps else seed.cycle
    gaps = np.abs(np.array(list(seed.ranges.values())) - cycle.scalars[1:, None]).min(axis=1)
    # Models are often singular exactly on an edge, as where forcing vanishes.
    shrunk = not cycle.coordinates.forcing and cycle.amplitude.max() < 5 * _SMALLEST
    if (
        ending is None
        or ending in _COMPLETE
        or shrunk
        or np.any(gaps < 1e-3 * widths_of(seed.ranges))
    ):
        return ""
    place = describe(dict(zip(seed.ranges, cycle.scalars[1:], strict=True)))
    return f"The {seed.kind} curve was followed no further than {place}: {clause(ending, cycle)}."
