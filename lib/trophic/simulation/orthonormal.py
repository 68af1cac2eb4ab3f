"""Gram–Schmidt in lanes, which the stepper calls after each step of an ordinary equation.

In a crash or an outbreak tangent vectors merge within a few steps, too fast to steer from Python.
"""

import math
from typing import Any

from trophic.compiled.lanes import floats, onward, some, where
from trophic.compiled.parts import part
from trophic.simulation.layout import STEP, TIME, Vectors


def kernel(m: Vectors) -> int:
    """Make the tangent vectors orthonormal in the lanes that have just moved."""
    moved, n = m.clock[STEP] > 0.0, m.species
    for vector in range(m.count):
        own = onward(m.state, (vector + 1) * n)
        for earlier in range(vector):
            other = onward(m.state, (earlier + 1) * n)
            overlap = _product(own, other, n)
            for i in range(n):
                own[i] = own[i] - where(moved, overlap * other[i], 0.0)
        length = where(moved, math.sqrt(_product(own, own, n)), 1.0)
        shrink = 1.0 / length
        for i in range(n):
            own[i] = own[i] * shrink
        factor = m.factor[vector] * length
        # Logarithms are slow, and are taken only before the factor would leave the floats.
        extreme = (factor < 1e-100) | (factor > 1e100)
        if some(extreme):
            m.logarithm[vector] = m.logarithm[vector] + where(extreme, math.log(factor), 0.0)
        m.factor[vector] = where(extreme, 1.0, factor)
        if some(m.due[vector] <= m.clock[TIME]):
            m.length[0] = length
            _sample(m, vector)
    return 0


@part
def _product(first: Any, second: Any, count: int) -> Any:
    total = first[0] * second[0]
    for i in range(1, count):
        total = total + first[i] * second[i]
    return total


@part
def _sample(m: Vectors, vector: int) -> None:
    """Note the growth at each moment that the step has passed, taking it to be exponential."""
    for lane in range(m.width):
        cell, clock = vector * m.width + lane, onward(floats(m.clock), lane)
        time, step, due = clock[TIME * m.width], clock[STEP * m.width], floats(m.due)
        while due[cell] <= time:
            total = math.log(floats(m.factor)[cell]) + floats(m.logarithm)[cell]
            since = math.log(floats(m.length)[lane]) * (time - due[cell]) / step
            m.growth[m.taken[cell] * m.count * m.width + cell] = total - since
            m.taken[cell] += 1
            due[cell] = m.moments[m.taken[cell]]
