"""Hopf, fold and transcritical curves in two parameters."""

from collections.abc import Collection, Iterator, Mapping
from itertools import pairwise
from numbers import Integral

import numpy as np

from trophic.analysis.steady import find_equilibrium, linearise
from trophic.arguments import interval
from trophic.continuation.arclength import Point
from trophic.continuation.curve import (
    ON_AXIS,
    Curve,
    CurvePoint,
    Curves,
    examine,
    lyapunov_coefficient,
    other_roots,
)
from trophic.continuation.defining import EXTRA, FIRST, Condition, Plane
from trophic.continuation.seeds import lines_of_equilibria, seeds
from trophic.continuation.walk import Walk, walk
from trophic.errors import AnalysisError, InputError
from trophic.model.evaluate import Array
from trophic.model.model import Model, State
from trophic.names import require
from trophic.results import warn
from trophic.tables import describe

KINDS = ("hopf", "fold", "transcritical")
# What it is called when a real root, or a pair, crosses the axis on a curve of each kind.
_MEETINGS = {
    "hopf": ("zero-Hopf", "double Hopf"),
    "fold": ("Bogdanov-Takens", "zero-Hopf"),
    "transcritical": ("double zero", "zero-Hopf"),
}


def bifurcation_curves(
    model: Model,
    ranges: Mapping[str, tuple[float, float]],
    near: State | None = None,
    *,
    kinds: str | Collection[str] = KINDS,
    lines: int = 3,
) -> Curves:
    """The Hopf, fold and transcritical curves of one equilibrium in a plane of two parameters.

    The equilibrium is followed, around folds, along the two lines through the model's current
    parameter values, and along `lines` more in each direction, spread from edge to edge. Each
    bifurcation met there is continued by pseudo-arclength, through turning points, until its curve
    closes, leaves the ranges, loses a species or reaches ω = 0. A curve that crosses none of the
    lines, such as a small loop, is not found.

    A transcritical curve is one on which two equilibria pass through each other. Usually one of
    them lacks a species, and the curve is that species' invasion threshold. The pitchforks of a
    symmetric model are listed under this kind too.

    Reference: Kuznetsov (2004), Elements of Applied Bifurcation Theory, 3rd edition, chapter 10.

    Args:
        model: An autonomous model, with or without delays.
        ranges: The lowest and highest value of each of two parameters, either of which may be a
            delay. They must contain the model's current values.
        near: A state close to the equilibrium at the model's current parameters. Left out, the
            one positive equilibrium.
        kinds: Which of "hopf", "fold" and "transcritical" to look for.
        lines: How many more lines to search in each direction.

    Warns:
        TrophicWarning: A curve or the equilibrium could not be followed to its end. The result's
            `notes` say where.
    """
    x = find_equilibrium(model, near)
    linearise(model, x)
    plane = Plane(model, _checked(model, ranges), np.where(x != 0, abs(x), abs(x).max() or 1.0))
    if not isinstance(kinds, Collection) or len(kinds) == 0:
        raise InputError(f"kinds must be one or more of {', '.join(KINDS)}")
    kinds = [require(k, KINDS, "kind") for k in ([kinds] if isinstance(kinds, str) else kinds)]
    if isinstance(lines, bool) or not isinstance(lines, Integral) or lines < 0:
        raise InputError(f"lines must be a whole number of at least 0, not {lines!r}")
    here = np.concatenate([x, model.values[plane.indices], [0.0]])
    walks, notes = _search(lines_of_equilibria(plane, here, int(lines)), kinds)
    curves = sorted(map(_curve, walks), key=_order)
    notes = list(dict.fromkeys([*notes, *(note for curve in curves for note in curve.notes)]))
    for note in notes:
        warn(note)
    return Curves(curves, tuple(notes))


def _search(lines: list[Walk], kinds: Collection[str]) -> tuple[list[Walk], list[str]]:
    """Each distinct curve that crosses the lines, and what could not be done."""
    walks, notes = list[Walk](), [note for line in lines for note in line.notes]
    degenerate: dict[str, set[str]] = {}
    for line in lines:
        plane, held = line.condition.plane, line.condition.held
        try:
            found = seeds(line, kinds)
        except AnalysisError as cause:
            name, value = list(plane.ranges)[held - FIRST], line.points[0].z[held]
            notes.append(f"The line {name} = {value:.6g} was not searched: {cause}.")
            continue
        for condition, guess in found:
            start = condition.path.correct(guess, condition.axis(held))
            same_kind = [w for w in walks if w.condition.kind == condition.kind]
            if any(w.passes(start.z if start else guess) for w in same_kind):
                continue
            if start:
                walks.append(walk(condition, start))
            else:
                places = degenerate.setdefault(condition.kind.replace("hopf", "Hopf"), set())
                places.add(f"({describe(plane.parameters(guess), 4)})")
    return walks, notes + [
        f"No {kind} curve could be followed from {', '.join(sorted(places))}: the equations are "
        "singular or degenerate there."
        for kind, places in degenerate.items()
    ]


def _checked(
    model: Model, ranges: Mapping[str, tuple[float, float]]
) -> dict[str, tuple[float, float]]:
    system, checked = model.system, {}
    for name, bounds in ranges.items() if isinstance(ranges, Mapping) else ():
        index = model.index(name)
        name, value = system.parameters[index], model.values[index]
        low, high = checked[name] = interval(bounds, f"the range of {name}")
        if not any(e.has(system.params[index]) for e in (*system.rhs, *system.lags)):
            raise InputError(f"{name} appears in no equation, so it moves no curve")
        if not low <= value <= high:
            raise InputError(
                f"the search starts from {name} = {value:g}, outside its range {low:g} to "
                f"{high:g}; widen the range, or use model.with_parameters({name}=…)"
            )
    if len(checked) != 2:
        raise InputError("ranges must give two parameters, such as {'a': (0, 1), 'b': (0, 5)}")
    plane = Plane(model, checked, np.ones(len(model.species)))
    for corner in np.stack(np.meshgrid(*checked.values(), 0), axis=-1).reshape(-1, 3):
        if np.any(system.lag_values(plane.values(corner)) < 0):
            where = describe(plane.parameters(corner))
            raise InputError(f"a delay is negative at {where}; narrow the ranges")
    return checked


def _order(curve: Curve) -> tuple[float, ...]:
    first, second = (curve[name] for name in curve.parameters)
    return KINDS.index(curve.kind), second.min(), first.min(), second.mean()


def _curve(path: Walk) -> Curve:
    condition, steps = path.condition, path.points
    if steps[0].z[FIRST] > steps[-1].z[FIRST]:
        path = path.reversed()
        steps = path.points
    labels = [s.ending if s.ending in ("Bogdanov-Takens", "extinction") else "" for s in steps]
    plain = [examine(condition, s.z, label) for s, label in zip(steps, labels, strict=True)]
    points = plain[:1]
    for (before, after), (a, b) in zip(pairwise(steps), pairwise(plain), strict=True):
        found = [] if a.label or b.label else list(_special(condition, before, after, a, b))
        found.sort(
            key=lambda entry: np.linalg.norm((entry[0] - before.z) / condition.scale(before.z))
        )
        points += [*(examine(condition, z, label) for z, label in found), b]
    closed = steps[-1].ending == "closed"
    return Curve(condition.kind, tuple(points), closed, path.notes, _walk=path)


def _special(
    condition: Condition, before: Point, after: Point, a: CurvePoint, b: CurvePoint
) -> Iterator[tuple[Array, str]]:
    """The points of codimension two within one step."""
    pole = False
    rank, last = sorted((a.unstable_roots, b.unstable_roots))
    while rank < last:

        def root(z: Array, rank: int = rank) -> complex:
            roots = other_roots(condition, z)
            # Copies of the critical root, in a symmetric model, stay on the axis throughout.
            roots = roots[(np.abs(roots.real) > 1e-12) | (np.arange(len(roots)) < rank)]
            return complex(roots[rank]) if rank < len(roots) else -1.0

        z = condition.zero(before, after, lambda z: root(z).real)
        ends = [root(point.z) for point in (before, after)]
        pair = abs(max(ends, key=lambda r: r.real).imag) > ON_AXIS
        pole, rank = pole or not pair, rank + 1 + pair
        yield z, _MEETINGS[condition.kind][pair]
    # At a zero-Hopf point l1 changes sign too, but through infinity.
    if {a.criticality, b.criticality} == {"supercritical", "subcritical"} and not pole:
        yield (
            condition.zero(before, after, lambda z: lyapunov_coefficient(condition, z)[0] or 0.0),
            "Bautin",
        )
    heading = (before.tangent / condition.scale(before.z) ** 2)[FIRST:EXTRA]
    if condition.kind == "fold" and heading @ after.tangent[FIRST:EXTRA] < 0:
        cusp = condition.path.locate(before, after, lambda p: heading @ p.tangent[FIRST:EXTRA])
        yield cusp.z, "cusp"
