"""Simulations, and what is measured on them. Times here are in plain units."""

import numpy as np
from scipy.spatial.distance import pdist, squareform

import trophic as tr

from .. import oracles
from ..oracles import Unchecked, Wrong, require, same
from .subject import Inapplicable, trial

SHORT, LONG = 30.0, 300.0


def must_be_hard(s, reference, duration, failure):
    """A run may fail only where the reference, too, finds that a density vanishes or explodes."""
    if reference.solve(s.history, (0, duration), 1e-8).end == duration:
        raise Wrong(f"gave up on a solution that exists: {failure}")


def solved(s, function, duration, *arguments, **options):
    try:
        return function(s.model, s.start, *arguments, **options)
    except tr.SimulationError as failure:
        must_be_hard(s, s.reference, duration, failure)
        raise


@trial()
def simulate(s):
    times = np.linspace(0, SHORT, 61)
    run = s.keep("solution", solved(s, tr.simulate, SHORT, times * s.case.time))
    states = s.case.plain(run).T
    require(np.isfinite(states).all(), "the solution is not finite")
    oracles.is_solution(s.reference, s.history, times, states)


@trial(every=4)
def recurrence(s):
    run = s.earlier("solution")
    found, states = s.keep("recurrence", tr.recurrence(run)), s.case.plain(run).T
    if np.any(np.ptp(states, axis=0) < 1e-4 * abs(states).max(axis=0)):
        raise Unchecked("a species is nearly at rest")
    distances = squareform(pdist(states / states.std(axis=0)))
    require(np.array_equal(found.matrix, distances <= 0.2), "the recurrences differ")


@trial()
def sweep(s):
    values, end = np.linspace(*s.bounds, 12), SHORT * s.case.time
    runs = tr.sweep(s.model, {s.parameter: values}, s.start, end, lyapunov=1, progress=False)
    finals = s.case.plain(s.keep("sweep", runs).final).T
    for index in np.flatnonzero(~np.isfinite(finals).all(axis=1)):
        require(runs.failures[index], "a point holds NaN, and has no reason")
        must_be_hard(s, s.at(values[index]), SHORT, runs.failures[index])
    index = s.case.seed % len(values)
    states = np.array([s.case.start, finals[index]])
    oracles.is_solution(s.at(values[index]), s.history, np.array([0, SHORT]), states)


@trial(every=4)
def classify(s):
    regime = s.keep("regime", solved(s, tr.classify, LONG, LONG * s.case.time))
    plain = s.case.in_plain_units()
    labels = {regime.label, tr.classify(plain.model(), plain.state(plain.start), LONG).label}
    require(len(labels - {"undecided"}) < 2, f"the regime changes with the units: {labels}")
    period = regime.period and regime.period / s.case.time
    if s.case.forced and regime.label.startswith("period"):
        period = s.case.values["P"] * int(regime.label.partition("-")[2])
    oracles.has_regime(s.reference, s.case.start, LONG, regime.label, period)


@trial(every=8)
def lyapunov_exponents(s):
    duration = 2 * SHORT
    found = s.keep("exponents", solved(s, tr.lyapunov_exponents, duration, duration * s.case.time))
    exponent, error = found.values[0] * s.case.time, found.errors[0] * s.case.time
    oracles.has_exponent(s.reference, s.case.start, duration, exponent, error)


@trial(every=8)
def survey(s):
    first, end, ranges = s.case.species[0], 5 * s.case.time, {s.parameter: s.bounds}

    def rises(model):
        return tr.simulate(model, s.start, (0, end)).final[first] > s.start[first]

    found = s.keep("survey", tr.survey(s.model, ranges, rises, 4, workers=1, progress=False))
    paths = [s.at(value).solve(s.history, (0, 5)) for value in found.to_frame()[s.parameter]]
    if any(path.end < 5 for path in paths):
        raise Unchecked("the reference ended early")
    same(found.share, np.mean([path(5)[0] > path(0)[0] for path in paths]), "the share")


@trial(every=16)
def patches(s):
    """Two patches, against the same equations written out."""
    if s.case.structure.closed:
        raise Inapplicable
    pair = s.case.in_two_patches(rate=0.1)
    dispersal = dict.fromkeys(s.case.species, 0.1 / s.case.time)
    mixed = tr.Model(s.model.equations, s.model.parameters)
    model, times = tr.patches(mixed, [[0, 1], [1, 0]], dispersal), np.linspace(0, 10, 11)
    try:
        run = tr.simulate(model, pair.state(pair.start), times * s.case.time)
    except tr.SimulationError as failure:
        reached = pair.reference().solve(lambda _: np.log(pair.start), (0, 10)).end
        require(reached < 10, f"gave up on a solution that exists: {failure}")
        raise
    oracles.is_solution(pair.reference(), lambda _: np.log(pair.start), times, pair.plain(run).T)
