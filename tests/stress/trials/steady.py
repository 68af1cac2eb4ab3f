"""Equilibria, their roots and their Hopf points."""

import numpy as np
import sympy as sp

import trophic as tr

from .. import oracles
from ..oracles import Unchecked, each, require, same
from .subject import Inapplicable, autonomous, coexists, trial


@trial(autonomous)
def equilibria(s):
    found = s.keep("equilibria", tr.equilibria(s.model))
    oracles.are_all_equilibria(s.reference, [s.case.plain(point.state) for point in found])
    for point in found:
        x = s.case.plain(point.state)
        if point.stable is None:
            require(not x.all(), f"the smooth equilibrium {x} has no verdict")
        else:
            oracles.are_rightmost_roots(s.reference, x, point.roots * s.case.time)


@trial()
def stability(s):
    def check(point):
        x = s.case.plain(point.state)
        if point.stability == "marginal":
            same(s.reference.roots(x)[0].real, 0, f"the growth rate at {x}", atol=1e-6)
        elif point.stable is not None:
            oracles.has_stability(s.reference, x, point.stable)

    each(s.earlier("equilibria"), check)


@trial(coexists)
def characteristic_roots(s):
    roots = tr.characteristic_roots(s.model, s.near, count=8) * s.case.time
    if s.coexistence is None:
        raise Unchecked("the reference found no positive equilibrium")
    oracles.are_rightmost_roots(s.reference, s.coexistence, roots)


@trial(autonomous, every=8)
def stability_conditions(s):
    conditions = s.keep("conditions", tr.stability_conditions(s.model))
    if s.coexistence is None:
        raise Inapplicable
    # A survival term such as exp(−dτ) moves the equilibrium with the delay.
    lags = {name: 0.0 for name in s.case.values if name.startswith("tau")}
    reference = s.case.reference(**lags)
    if (x := reference.settle(s.coexistence)) is None:
        raise Inapplicable
    numbers = {**s.model.parameters, **lags, **s.case.state(x)}
    numbers["total"] = sum(s.start.values())
    holds = all(
        condition.xreplace({k: sp.Float(numbers[k.name], 30) for k in condition.free_symbols})
        for condition in conditions
    )
    require(holds == (reference.roots(x)[0].real < 0), f"the conditions are {holds} at {x}")


def is_hopf_point(s, point):
    reference, x = s.at(point.value), s.case.plain(point.state)
    oracles.has_root(reference, x, 1j * point.omega * s.case.time)
    if abs(point.omega) * s.case.time * max(reference.lags) < 10:
        others = np.sum(reference.roots(x).real > 1e-5)
        same(point.unstable_roots, others, "the other unstable roots")


def unstable_roots_at(s, value):
    """Follow the positive equilibrium to `value` in small steps, and count its unstable roots."""
    x, here = s.coexistence, s.model.parameters[s.parameter]
    for step in np.linspace(here, value, 16)[1:]:
        before, x = x, s.at(step).settle(x)
        if x is None or abs(np.log(x / before)).max() > 1:
            raise Unchecked("the reference lost the equilibrium")
    return oracles.unstable_roots(s.at(value), x)


@trial(coexists)
def hopf_points(s):
    found = s.keep("hopf", tr.hopf_points(s.model, s.parameter, s.bounds, s.near))
    for point in found:
        is_hopf_point(s, point)
    if s.coexistence is None:
        raise Unchecked("the reference found no positive equilibrium")
    # The ends of the search may be folds, so the count is made a little inside them.
    here = s.model.parameters[s.parameter]
    low, high = (here + 0.9 * (end - here) for end in found.searched)
    gained = unstable_roots_at(s, high) - unstable_roots_at(s, low)
    crossed = sum(2 * p.crossing * p.multiplicity for p in found if low < p.value < high)
    if gained != crossed and "max" in str(s.case.structure.equations):
        raise Unchecked("roots may jump at a kink")
    same(crossed, gained, "the roots that cross")


@trial(coexists, every=2)
def range_from_zero(s):
    """Models are often singular where a parameter is 0, which must add no Hopf point."""
    name = s.case.varied[1]
    high = 3 * s.case.bounds(name)[1]
    whole, part = (tr.hopf_points(s.model, name, (low, high), s.near) for low in (0, high / 1000))
    beyond = [point.value for point in whole if point.value > high / 1000]
    same(beyond, [point.value for point in part], "the Hopf points")
    for point in whole:
        reference, x = s.case.reference(**{name: point.value}), s.case.plain(point.state)
        oracles.has_root(reference, x, 1j * point.omega * s.case.time)


@trial(every=4)
def rescaled_units(s):
    """The same answers for the same model with its densities and rates near 1."""
    plain = s.case.in_plain_units()
    model, found = plain.model(), s.earlier("equilibria")
    again = tr.equilibria(model)
    same(len(found), len(again), "the number of equilibria")
    for point in found:
        x = s.case.plain(point.state)
        twins = [p for p in again if np.allclose(plain.plain(p.state), x, 1e-6, 0)]
        require([p.stability for p in twins] == [point.stability], f"{x} changes with the units")
    if "hopf" in s.results and s.coexistence is not None:
        near, unit = plain.state(s.coexistence), s.case.unit(s.parameter)
        again = tr.hopf_points(model, s.parameter, plain.bounds(s.parameter), near)
        found = s.results["hopf"]
        same([p.value / unit for p in found], [p.value for p in again], "the Hopf points")
        kinds = [[p.criticality for p in points] for points in (found, again)]
        require(kinds[0] == kinds[1], f"criticality changes with the units: {kinds}")
