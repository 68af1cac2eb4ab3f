"""A step of the Dormand–Prince 8(5,3) method: its stages, its error and its dense output.

Hairer, Nørsett & Wanner (1993), Solving Ordinary Differential Equations I, section II.10.
"""

from typing import Any

from trophic.compiled.lanes import call, maximum, minimum, onward, spread, zero_like
from trophic.compiled.parts import part
from trophic.simulation.control import any_held, hold, weigh, weighted
from trophic.simulation.layout import STAGE_TIME, STEP, TERMS, TIME, Memory
from trophic.simulation.pieces import recall
from trophic.simulation.tableau import DENSE, ERRORS, NODES, WEIGHTS

# The stage that is the new state.
LAST = 12
HIGHER = DENSE[2:]


@part
def attempt(m: Memory) -> tuple[Any, Any]:
    """Fill `result` and `terms`. The square of the error, in tolerances, is the pair's ratio."""
    recall(m, spread(NODES))
    stages(m)
    weigh(m)
    if m.dense:
        dense_output(m)
    return error(m)


@part
def combine(m: Memory, weights: Any, row: int) -> Any:
    """The sum over the stages of their weights times one row's slopes."""
    total = zero_like(m.slopes[row])
    for stage, weight in enumerate(weights):
        if weight:
            total = total + weight * m.slopes[stage * m.size + row]
    return total


@part
def stages(m: Memory) -> None:
    held = any_held(m)
    for stage, weights in enumerate(WEIGHTS):
        if stage <= LAST or m.dense:
            for i in range(m.size if stage <= LAST else m.recorded):
                total = m.state[i] + combine(m, weights, i)
                if stage == LAST:
                    m.result[i] = total
                m.trial[i] = maximum(m.lower[i], total)
        if stage < LAST:
            evaluate(m, m.field, stage, m.size, held)
        elif m.dense:
            evaluate(m, m.recorded_field, stage, m.recorded, held)


@part
def evaluate(m: Memory, field: Any, stage: int, rows: int, held: bool) -> None:
    m.clock[STAGE_TIME] = m.clock[TIME] + NODES[stage] * m.clock[STEP]
    past, slope = onward(m.past, stage * m.lookups), onward(m.slopes, stage * m.size)
    call(field[0], (field[1], m.clock, m.trial, past, slope))
    if held:
        hold(m, slope, rows)


@part
def error(m: Memory) -> tuple[Any, Any]:
    fifth = third = between = zero_like(m.clock[STEP])
    for i in range(m.size):
        fifth = fifth + weighted(m, i, combine(m, ERRORS[0], i))
        third = third + weighted(m, i, combine(m, ERRORS[1], i))
        if m.dense and i < m.recorded:
            between = between + weighted(m, i, combine(m, ERRORS[2], i))
    allowed = minimum(1e100, fifth + 0.01 * third + 1e-300)
    return maximum(between * allowed, fifth * fifth), allowed


@part
def dense_output(m: Memory) -> None:
    for i in range(m.recorded):
        first, terms = m.slopes[i], onward(m.terms, i * TERMS)
        terms[0], terms[1] = m.state[i], first
        for power, weights in enumerate(HIGHER, 2):
            # Measured from the first slope, since these large weights add up to zero.
            total = zero_like(first)
            for stage, weight in enumerate(weights):
                if stage and weight:
                    total = total + weight * (m.slopes[stage * m.size + i] - first)
            terms[power] = total
