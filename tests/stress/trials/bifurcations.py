"""Cycles, whole diagrams, and curves in two parameters."""

from itertools import combinations

import numpy as np

import trophic as tr

from .. import oracles
from ..oracles import Unchecked, each, require, same
from .dynamics import LONG
from .steady import is_hopf_point
from .subject import coexists, trial


def is_orbit(s, orbit, value):
    reference, cycle = s.at(value), s.cycle(orbit)
    oracles.is_cycle(reference, cycle)
    oracles.cycle_has_stability(reference, cycle, orbit.stable)


def is_cycle_bifurcation(s, point):
    reference, cycle = s.at(point.value), s.cycle(point.orbit)
    oracles.is_cycle(reference, cycle)
    if point.kind == "homoclinic":
        rates = abs(np.diff(cycle.states, axis=0)).max(axis=1)
        require(rates.min() < 0.02 * rates.max(), "a homoclinic end passes no equilibrium")
    else:
        oracles.cycle_bifurcates(reference, cycle, point.kind)


@trial()
def periodic_orbit(s):
    """A small cycle exists where the normal form says, with the size that it predicts."""
    hopf = s.earlier("hopf")[0]
    if hopf.criticality == "degenerate":
        raise Unchecked("the Hopf point is degenerate")
    x, q = s.model.vector(hopf.state), abs(hopf.normal_form.q)
    size = min(
        0.01 * (x[x * q > 0] / q[x * q > 0]).min(), (0.002 * hopf.omega / abs(hopf.c1)) ** 0.5
    )
    offset = np.clip(hopf.mu2 * size**2, -1e-3 * hopf.value, 1e-3 * hopf.value)
    orbit = s.keep("orbit", tr.periodic_orbit(s.model, hopf, hopf.value + offset))
    oracles.is_cycle(s.at(orbit.value), s.cycle(orbit))
    predicted = s.case.plain(hopf.amplitude(orbit.value))
    same(s.case.plain(orbit.amplitude).max(), predicted.max(), "the amplitude", 0.2)
    stable = hopf.criticality == "supercritical" and not hopf.unstable_roots
    require(orbit.stable == stable, f"a {hopf.criticality} cycle has stable={orbit.stable}")


@trial(every=8)
def cycle_branch(s):
    branch = s.keep("cycles", tr.cycle_branch(s.model, s.earlier("hopf")[0], s.bounds))
    each(branch.bifurcations[:2], lambda point: is_cycle_bifurcation(s, point))
    orbit = branch[len(branch) // 2]
    is_orbit(s, orbit, orbit.value)


def is_special_point(s, point):
    if point.kind == "hopf":
        is_hopf_point(s, point.hopf)
    elif point.kind in ("fold", "transcritical", "branch point"):
        oracles.has_root(s.at(point.value), s.case.plain(point.state), 0)
    else:
        is_cycle_bifurcation(s, point)


def is_section(s, diagram, value):
    """The equilibria and cycles at one value are true, and none of the equilibria is missing."""
    section, reference = diagram.at(value), s.at(value)
    if not s.case.forced:
        states = [s.case.plain(point.state) for point in section.equilibria]
        listed = tr.equilibria(s.model.with_parameters(**{s.parameter: value}))
        # A branch without a Jacobian cannot be followed, and the diagram may say so instead.
        excused = [s.case.plain(p.state) for p in listed if p.stable is None and diagram.notes]
        excused = [x for x in excused if not any(np.allclose(x, y, 1e-6, 0) for y in states)]
        oracles.are_all_equilibria(reference, states + excused)
        same(len(states + excused), len(listed), "the count against `equilibria`")
        for point, x in zip(section.equilibria, states, strict=True):
            if point.stability in ("stable", "unstable"):
                growth = reference.roots(x)[0].real
                require(point.stable == (growth < 0), f"{x} is not {point.stability}")
    marks = [np.append(s.case.plain(orbit.maximum), orbit.period) for orbit in section.cycles]
    repeats = [a for a, b in combinations(marks, 2) if np.allclose(a, b, 1e-7, 0)]
    require(not repeats, f"a cycle is listed twice: {repeats}")
    each(section.cycles[:3], lambda orbit: is_orbit(s, orbit, value))


def holds_the_attractor(s, diagram):
    """If a run from the start settles on a cycle of every species, the diagram has that cycle."""
    path = s.reference.solve(s.history, (0, LONG), 1e-8)
    logs = path.sample(np.linspace(path.end / 2, path.end, 3000)).reshape(2, 1500, -1)
    tops, sizes = logs.max(axis=1), np.ptp(logs, axis=1)
    settled = path.end == LONG and abs(tops[1] - tops[0]).max() < 1e-3 * sizes.max()
    if settled and sizes.min() > 0.01 and not diagram.notes:
        cycles = diagram.at(s.model.parameters[s.parameter]).cycles
        found = [s.case.plain(orbit.maximum) for orbit in cycles if orbit.stable]
        top = np.exp(tops[1])
        require(any(np.allclose(x, top, 0.02) for x in found), f"no cycle reaches {top}")


@trial(every=16)
def bifurcation_diagram(s):
    arguments = s.model, s.parameter, s.bounds
    diagram = tr.bifurcation_diagram(*arguments, start=s.start, doublings=1, progress=False)
    s.keep("diagram", diagram)
    marked = [point.value for point in diagram.points if point.kind == "hopf"]
    for point in s.results.get("hopf", ()):
        if all(value > 0 for value in point.state.values()):
            require(np.isclose(marked, point.value, 1e-5, 0).any(), "a Hopf point is missing")
    holds_the_attractor(s, diagram)
    value = np.random.default_rng(s.case.seed).uniform(*s.bounds)
    one_of_each = {point.kind: point for point in diagram.points if point.orbit}.values()
    points = [*(point for point in diagram.points if not point.orbit), *one_of_each]
    checks = [(is_section, diagram, value), *((is_special_point, point) for point in points)]
    each(checks, lambda check: check[0](s, *check[1:]))


@trial(coexists, every=16)
def bifurcation_curves(s):
    ranges = {name: s.case.bounds(name) for name in s.case.varied}
    curves = s.keep("curves", tr.bifurcation_curves(s.model, ranges, s.near, lines=1))
    for curve in curves:
        for point in curve.points[1 : -1 : max(1, len(curve.points) // 4)]:
            reference, x = s.case.reference(**point.parameters), s.case.plain(point.state)
            if x.min() >= 0 or "is negative in" not in " ".join(curves.notes):
                oracles.has_root(reference, x, 1j * point.omega * s.case.time)
    here = {s.case.varied[1]: s.model.parameters[s.case.varied[1]]}
    crossings = [point for curve in curves if curve.kind == "hopf" for point in curve.at(**here)]
    values = [point.parameters[s.parameter] for point in crossings]
    for point in s.results.get("hopf", ()):
        found = np.isclose(values, point.value, 1e-5, 0).any()
        require(found or curves.notes, f"no curve passes the Hopf point at {point.value}")
