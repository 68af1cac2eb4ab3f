"""Following cycles on a mesh that moves with them, and telling where their branch ends."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from enum import Enum
from functools import lru_cache

import numpy as np

from trophic.arguments import Array
from trophic.cycles.collocation import Cycle
from trophic.cycles.mesh import DEGREE, MOST_INTERVALS, Mesh
from trophic.numerics.follower import Ending, Follower, Limits
from trophic.numerics.newton import Point, Problem
from trophic.numerics.step import Step

MOST_STEPS = 600
MESH_TOLERANCE = 1e-7
# The size at which the difference between the two halves of a cycle is taken to have vanished.
_VANISHED = 1e-3
_EXTINCT, _DEEPEST = np.log(1e-7), np.log(1e-250)

Pose = Callable[[Cycle], Problem]


class End(Enum):
    """Where a branch of cycles comes to an end of its own. Each value is a clause for a note."""

    HOPF = "the cycles shrink to an equilibrium, at another Hopf point"
    HALVING = "the cycles join those of half their period"
    EXTINCTION = "{species} dies out of the cycle"
    HOMOCLINIC = "the period grows without bound as the cycle meets an equilibrium"
    CONTINUUM = "the cycles form a continuum, as in a conservative system"
    UNBOUNDED = "the cycles grow without bound"
    CRASH = "the troughs of {species} fall below 1e-250 of its usual size"


def cycle_at(step: Step, point: Point) -> Cycle:
    """The cycle that a point of `step` stands for."""
    return step.problem.equations.cycle.moved(point.z)  # type: ignore[attr-defined,no-any-return]


def own_demand(step: Step) -> Array:
    """How many intervals each should become, to resolve the cycle at the end of `step`."""
    return cycle_at(step, step.after).demand(MESH_TOLERANCE)


def follower(
    cycle: Cycle,
    point: Point,
    limits: Limits,
    pose: Pose,
    demand: Callable[[Step], Array] = own_demand,
) -> Follower:
    """A follower that adapts the mesh, and renews the phase condition, at every step.

    Args:
        cycle: Where to start.
        point: The same as a solution, with the direction in which to go.
        limits: The ranges of the free parameters, by their positions from the end of z.
        pose: Gives the problem near a cycle. Its `equations` hold that cycle, as `.cycle`.
        demand: What the mesh must resolve.
    """
    demand = lru_cache(maxsize=1)(demand)

    def resolved(step: Step) -> bool:
        # A long step can carry a sharp feature out of the part of the mesh that was made for it.
        return bool(step.after.step < step.problem.longest / 16 or demand(step).max() < 2.5)

    def renew(step: Step) -> Iterator[tuple[Problem, Point]]:
        cycle, point = cycle_at(step, step.after), step.after
        point = replace(point, step=min(point.step, _room(cycle, point)))
        adapted = cycle.mesh.adapted(demand(step))
        for parts in (1, 2):
            if parts * len(adapted) <= MOST_INTERVALS:
                moved = _remeshed(cycle, point, adapted.split(2) if parts == 2 else adapted)
                yield pose(moved[0]), moved[1]
        yield pose(cycle), point

    return Follower(pose(cycle), point, limits, resolved, renew, MOST_STEPS)


def _remeshed(cycle: Cycle, point: Point, mesh: Mesh) -> tuple[Cycle, Point]:
    vectors = [v for v in (point.z, point.tangent, point.curvature) if v is not None]
    parts = [cycle.moved(vector) for vector in vectors]
    profiles = cycle.mesh.values(np.hstack([part.profile for part in parts]), mesh.nodes)
    profiles = profiles.reshape(len(profiles), len(parts), -1)
    size = cycle.profile.size
    z, tangent, *bend = (np.append(profiles[:, k], v[size:]) for k, v in enumerate(vectors))
    moved = Cycle(cycle.coordinates, mesh, np.append(profiles[:, 0], cycle.scalars))
    return moved, Point(z, tangent, point.step, None, *bend)


def can_halve(cycle: Cycle) -> bool:
    """Whether half the period could be a period too."""
    return not cycle.coordinates.forcing or round(np.exp(cycle.scalars[0])) % 2 == 0


def oddness(cycle: Cycle, point: Point) -> tuple[float, float]:
    """The size of the odd part of `cycle`, and its rate of change along the branch.

    It vanishes where the cycles shrink to an equilibrium or halve their period.
    """
    if not can_halve(cycle):
        return np.inf, 0.0
    mesh, n = cycle.mesh, len(cycle.coordinates.origin)
    both = np.hstack([cycle.profile, cycle.moved(point.tangent).profile])
    # A rough mean will do, so it is taken over the breaks alone.
    odd = (both[::DEGREE] - mesh.values(both, mesh.breaks[:-1] + 0.5)) / 2
    size = float(np.sqrt(mesh.widths @ (odd[:, :n] ** 2).sum(axis=1))) + 1e-300
    return size, float(mesh.widths @ (odd[:, :n] * odd[:, n:]).sum(axis=1)) / size


def _room(cycle: Cycle, point: Point) -> float:
    """A longer step could pass through the end of the branch, and come back along it."""
    size, growth = oddness(cycle, point)
    return 0.75 * size / -growth if growth < 0 else np.inf


@dataclass
class Ends:
    """Looks at each step of one branch in turn, for an `End`.

    Attributes:
        span: A large change of each free parameter.
        cycles: The ends of the steps so far, after the first cycle.
    """

    span: float | Array
    cycles: list[Cycle]

    def __call__(self, step: Step) -> End | None:
        before, cycle = self.cycles[-1], cycle_at(step, step.after)
        self.cycles.append(cycle)
        size, growth = oddness(cycle, step.after)
        if size < _VANISHED and growth < 0:
            shrunk = cycle.amplitude.max() < 10 * _VANISHED and not cycle.coordinates.forcing
            return End.HOPF if shrunk else End.HALVING
        if dying(cycle).any() and _peaks(cycle).min() < _peaks(before).min():
            return End.EXTINCTION
        if (cycle.profile * cycle.coordinates.logarithmic).min() < _DEEPEST:
            return End.CRASH
        if cycle.amplitude.max() > 1e9 or _peaks(cycle).max() > 50:
            return End.UNBOUNDED
        first = self.cycles[0]
        drift = max(self._apart(c, first) for c in (cycle, before))
        if drift < 1e-8 and cycle.amplitude.max() > first.amplitude.max() + 1:
            return End.CONTINUUM
        return End.HOMOCLINIC if self._converged() and _lingers(cycle) else None

    def _apart(self, first: Cycle, second: Cycle) -> float:
        return float(np.max(np.abs(first.scalars[1:] - second.scalars[1:]) / self.span))

    def _converged(self) -> bool:
        """Whether the parameter stood still while the period last grew by a fifth."""
        last = self.cycles[-1]
        for cycle in reversed(self.cycles):
            if self._apart(cycle, last) > 3e-7:
                break
            if 1.2 * cycle.period < last.period:
                return True
        return False


def dying(cycle: Cycle, margin: float = 1.0) -> Array:
    """The populations that are all but absent throughout, or within a factor `margin` of it."""
    return _peaks(cycle) < _EXTINCT + np.log(margin)


def clause(ending: Enum, cycle: Cycle) -> str:
    """Why a branch stops at `cycle`, in words."""
    if ending is Ending.STALLED:
        return "the cycles could not be followed further"
    logarithms = cycle.profile * cycle.coordinates.logarithmic
    lowest = _peaks(cycle) if ending is End.EXTINCTION else logarithms.min(axis=0)
    return str(ending.value).format(species=cycle.coordinates.model.species[lowest.argmin()])


def _peaks(cycle: Cycle) -> Array:
    return cycle.profile.max(axis=0) * cycle.coordinates.logarithmic


def _lingers(cycle: Cycle) -> bool:
    """Whether the cycle somewhere all but comes to rest, perhaps with a species nearly absent."""
    u, slope = cycle.mesh.at_points(cycle.profile)
    ranges = np.ptp(cycle.coordinates.states(u), axis=0) + 1e-9 * cycle.coordinates.unit
    speed = np.abs(slope * cycle.coordinates.stretch(u) / ranges).max(axis=1)
    return bool(speed.min() < 3e-3)
