"""Coefficients of the second-order Runge–Kutta–Chebyshev method.

With s stages the method is stable for decay rates up to about 0.65 s² per step, so the cost of
a step grows only as the square root of its stiffness.

Reference: Sommeijer, Shampine & Verwer (1998), RKC: an explicit solver for parabolic PDEs.
Journal of Computational and Applied Mathematics 88, 315–326.
"""

import math
from functools import lru_cache

import numpy as np

from trophic.arguments import Array
from trophic.spatial.layout import NEW, OLD, RATE, SPARE

# Rounding grows as the square of the number of stages.
MAX_STAGES = 500
MAX_STIFFNESS = (MAX_STAGES**2 - 1) / 1.54
_DAMPING = 2 / 13


def stages_for(stiffness: float) -> int:
    """The fewest stages that are stable when step × spectral radius is `stiffness`."""
    return max(2, math.ceil(math.sqrt(1 + 1.54 * stiffness)))


@lru_cache(maxsize=MAX_STAGES)
def passes(stages: int) -> Array:
    """One row for each stage, and a last one that stores the rate at the end in RATE.

    `layout` gives the meaning of the columns. The last row's rate is not multiplied by the step.
    """
    w0 = 1 + _DAMPING / stages**2
    # Chebyshev polynomials at w0, with their first two derivatives.
    value, first, second = [1.0, w0], [0.0, 1.0], [0.0, 0.0]
    for j in range(1, stages):
        value.append(2 * w0 * value[j] - value[j - 1])
        first.append(2 * value[j] + 2 * w0 * first[j] - first[j - 1])
        second.append(4 * first[j] + 2 * w0 * second[j] - second[j - 1])
    w1 = first[-1] / second[-1]
    b = [second[max(j, 2)] / first[max(j, 2)] ** 2 for j in range(stages + 1)]
    time = [0.0, b[1] * w1] + [w1 * second[j] / first[j] for j in range(2, stages + 1)]
    slot = [SPARE if (stages - j) % 2 else NEW for j in range(stages + 1)]
    rows = [(OLD, slot[1], 0.0, 1.0, 0.0, 0.0, 0.0, time[1])]
    for j in range(2, stages + 1):
        mu, nu, rate = 2 * w0 * b[j] / b[j - 1], -b[j] / b[j - 2], 2 * w1 * b[j] / b[j - 1]
        # Stage j overwrites stage j − 2, except that stage 0 is OLD and must be kept.
        start, target = (1 - mu, 0.0) if j == 2 else (1 - mu - nu, nu)
        weight = (b[j - 1] * value[j - 1] - 1) * rate
        rows.append((slot[j - 1], slot[j], time[j - 1], start, mu, target, rate, weight))
    rows.append((NEW, RATE, 1.0, 0.0, 0.0, 0.0, 1.0, 0.0))
    return np.array(rows, dtype=float)
