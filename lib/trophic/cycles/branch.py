"""The branch of cycles born at a Hopf point, with its folds and other bifurcations."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

from trophic.analysis.hopf import HopfPoint
from trophic.arguments import finite, interval
from trophic.continuation.arclength import Point
from trophic.cycles import floquet
from trophic.cycles.coordinates import Coordinates
from trophic.cycles.orbit import PeriodicOrbit, describe, refined
from trophic.cycles.tracing import Step, Tracer, parameter_span
from trophic.errors import AnalysisError, InputError
from trophic.model.evaluate import Array
from trophic.model.model import Model
from trophic.results import Result, warn
from trophic.tables import Table

# A multiplier that stays this close to the unit circle cannot be said to cross it.
_NEUTRAL = 1e-5
# Beside a multiplier this large, the others are lost in rounding.
_SWAMPING = 1e8


@dataclass(frozen=True, repr=False, eq=False)
class CycleBifurcation(Result):
    """A cycle with a multiplier on the unit circle, besides the trivial one.

    Attributes:
        kind: "fold" (+1, and the branch turns back), "branch point" (+1, and it goes on),
            "period doubling" (−1) or "torus" (a complex pair).
        value: The value of the parameter.
        orbit: The cycle there.
    """

    kind: str
    value: float
    orbit: PeriodicOrbit

    def table(self) -> Table:
        header = ["bifurcation", self.orbit.parameter, "period"]
        return Table(header, [[self.kind, self.value, self.orbit.period]], digits=5)


class CycleBranch(Result, list[PeriodicOrbit]):
    """A list of cycles in order along their branch, from the Hopf point on.

    Attributes:
        hopf: Where the branch starts.
        bifurcations: Its bifurcations in the same order. Their cycles are in the list too.
        notes: Where and why the branch ends, if it does so within the bounds.
    """

    def __init__(
        self,
        orbits: Iterable[PeriodicOrbit],
        hopf: HopfPoint,
        bifurcations: tuple[CycleBifurcation, ...],
        notes: tuple[str, ...],
        steps: list[Step],
    ) -> None:
        list.__init__(self, orbits)
        self.hopf, self.bifurcations, self.notes, self._steps = hopf, bifurcations, notes, steps

    def at(self, value: float) -> list[PeriodicOrbit]:
        """Every cycle of the branch at one parameter value, as accurate as `periodic_orbit`'s.

        Raises:
            AnalysisError: The branch has none there.
        """
        value, found = finite(value, "value"), []
        for step in self._steps:
            before, after = step.before.z[-1] - value, step.after.z[-1] - value
            if before * after < 0 or after == 0:
                cycle = step.until(lambda point: point.z[-1] - value).end
                cycle = cycle.moved(np.append(cycle.z[:-1], value))
                found.append(refined(cycle, parameter_span(self.hopf)))
        if not found:
            values = [orbit.value for orbit in self]
            raise AnalysisError(
                f"the branch has no cycle at {self.hopf.parameter} = {value:g}: it was computed "
                f"from {min(values):.7g} to {max(values):.7g}"
            )
        return found

    def table(self) -> Table:
        hopf, last = self.hopf, self[-1]
        rows = [["Hopf point", hopf.value, 2 * np.pi / hopf.omega, self[0].stable]]
        for point in self.bifurcations:
            after = self[self.index(point.orbit) + 1]
            rows.append([point.kind, point.value, point.orbit.period, after.stable])
        rows.append(["end", last.value, last.period, None])
        return Table(["point", hopf.parameter, "period", "stable after it"], rows, self.notes, 5)


def cycle_branch(model: Model, hopf: HopfPoint, bounds: tuple[float, float]) -> CycleBranch:
    """The cycles born at a Hopf point, stable or not, as its parameter varies within `bounds`.

    Pseudo-arclength continuation carries the branch round folds. Wherever the number of unstable
    Floquet multipliers changes, the crossing is located by root finding; cycles and bifurcations
    are good to about six digits. Two crossings that undo each other within one step are missed,
    and the branches that start at bifurcations are not followed.

    The branch stops when it first leaves `bounds`. If it ends sooner, at another Hopf point or a
    homoclinic orbit for instance, `notes` says so; if it is lost, so does a `TrophicWarning`.

    Args:
        model: An autonomous model, with or without delays.
        hopf: One of the model's Hopf points, from `hopf_points`.
        bounds: The lowest and highest value of the parameter, with the Hopf point between them.
    """
    low, high = bounds = interval(bounds, "bounds")
    coordinates = Coordinates.around(model, hopf, bounds)
    if not low <= hopf.value <= high:
        raise InputError(
            f"the bounds {low:g} to {high:g} must include the Hopf point, "
            f"{hopf.parameter} = {hopf.value:.9g}"
        )
    tracer = Tracer(coordinates, hopf, bounds, min(parameter_span(hopf), high - low), longest=0.15)
    last = floquet.multipliers(tracer.first)
    orbits, bifurcations, steps = [describe(tracer.first, last)], [], []
    for whole in tracer:
        for step, multipliers, kind in _pieces(whole, last):
            steps.append(step)
            orbits.append(describe(step.end, last := multipliers))
            if kind:
                bifurcations.append(CycleBifurcation(kind, orbits[-1].value, orbits[-1]))
    notes = [f"At {hopf.parameter} = {orbits[-1].value:.5g} {tracer.ending}."] * bool(tracer.ending)
    if tracer.lost:
        warn(notes[0])
    return CycleBranch(orbits, hopf, tuple(bifurcations), tuple(notes), steps)


def _pieces(step: Step, previous: Array) -> Iterator[tuple[Step, Array, str]]:
    """`step` cut at its bifurcations, with the multipliers and the kind at each piece's end."""

    @cache
    def multipliers(point: Point) -> Array:
        return floquet.multipliers(step.template.moved(point.z))

    def growth(rank: int, point: Point) -> float:
        # The size of the multiplier of a given rank is continuous, even where two collide.
        size = np.append(np.abs(multipliers(point)), np.zeros(rank + 1))[rank]
        return float((size - 1) / (size + 1))

    was, now = (np.count_nonzero(np.abs(m) > 1) for m in (previous, multipliers(step.after)))
    ranks = list(range(was, now) if now > was else range(was - 1, now - 1, -1))
    if max(abs(previous[0]), abs(multipliers(step.after)[0])) > _SWAMPING:
        ranks = [rank for rank in ranks if rank == 0]
    turns, start = step.before.tangent[-1] * step.after.tangent[-1] < 0, step.before
    while ranks:
        test = partial(growth, rank := ranks.pop(0))
        ends = test(step.before), test(step.after)
        if ends[0] * ends[1] > 0 or max(map(abs, ends)) < _NEUTRAL:
            continue
        piece = replace(step.until(test), before=start)
        start, critical = piece.after, multipliers(piece.after)[rank]
        if abs(critical.imag) > 1e-6:
            kind, ranks = "torus", ranks[1:]
        else:
            kind = "period doubling" if critical.real < 0 else "fold" if turns else "branch point"
        yield piece, multipliers(start), kind
    yield replace(step, before=start), multipliers(step.after), ""
