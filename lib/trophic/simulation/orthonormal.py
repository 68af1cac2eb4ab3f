"""Gram–Schmidt in lanes, which the stepper calls after each step of an ordinary equation.

In a crash or an outbreak tangent vectors merge within a few steps, too fast to steer from Python.
"""

import math

from trophic.compiled.lanes import some, where
from trophic.simulation.layout import STEP, Vectors


def kernel(m: Vectors) -> int:
    """Make the tangent vectors orthonormal in the lanes that have just moved.

    Each vector has two rows of `growth`: it has grown by the first times e to the second.
    """
    clock, state, growth, species, size = m.clock, m.state, m.growth, m.species, m.size
    moved = clock[STEP] > 0.0
    zero = where(moved, 0.0, 0.0)
    for vector in range(1, size // species):
        own = vector * species
        for earlier in range(1, vector + 1):
            other, product = earlier * species, zero
            for i in range(species):
                product = product + state[own + i] * state[other + i]
            if other < own:
                for i in range(species):
                    state[own + i] = state[own + i] - where(moved, product * state[other + i], 0.0)
        length = where(moved, math.sqrt(product), 1.0)
        for i in range(species):
            state[own + i] = state[own + i] / length
        row = 2 * (vector - 1)
        factor = growth[row] * length
        # Logarithms are slow, and are taken only before the factor would leave the floats.
        extreme = (factor < 1e-100) | (factor > 1e100)
        if some(extreme):
            growth[row + 1] = growth[row + 1] + where(extreme, math.log(factor), 0.0)
        growth[row] = where(extreme, 1.0, factor)
    return 0
