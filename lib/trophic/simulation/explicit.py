"""A step of the Dormand–Prince 8(5,3) method: its stages, its error and its dense output.

Hairer, Nørsett & Wanner (1993), Solving Ordinary Differential Equations I, section II.10.
"""

from typing import Any

from trophic.compiled.lanes import call, combination, constant, maximum, minimum, onward
from trophic.compiled.parts import part
from trophic.simulation.control import any_held, hold, weigh, weighted
from trophic.simulation.layout import STAGE_TIME, STAGES, STEP, TERMS, TIME, Memory
from trophic.simulation.pieces import recall
from trophic.simulation.tableau import DENSE, ERRORS, NODES, WEIGHTS

# The stage that is the new state.
LAST = 12
nodes, stage_sum, error_sum = constant(NODES), combination(WEIGHTS), combination(ERRORS)


@part
def attempt(m: Memory) -> tuple[Any, Any]:
    """Fill `result` and `terms`. The square of the error, in tolerances, is the pair's ratio."""
    recall(m, nodes())
    stages(m)
    weigh(m)
    if m.dense:
        dense_output(m)
    return error(m)


@part
def stages(m: Memory) -> None:
    clock, held = m.clock, any_held(m)
    for stage in range(STAGES if m.dense else LAST + 1):
        for i in range(m.size if stage <= LAST else m.recorded):
            total = m.state[i] + stage_sum(stage, onward(m.slopes, i), m.size)
            if stage == LAST:
                m.result[i] = total
            m.trial[i] = maximum(m.lower[i], total)
        if m.dense or stage < LAST:
            clock[STAGE_TIME] = clock[TIME] + NODES[stage] * clock[STEP]
            field, rows = (m.field, m.size) if stage < LAST else (m.recorded_field, m.recorded)
            past, slope = onward(m.past, stage * m.lookups), onward(m.slopes, stage * m.size)
            call(field[0], (field[1], clock, m.trial, past, slope))
            if held:
                hold(m, slope, rows)


@part
def error(m: Memory) -> tuple[Any, Any]:
    fifth = third = between = 0.0 * m.clock[STEP]
    for i in range(m.size):
        slopes = onward(m.slopes, i)
        fifth = fifth + weighted(m, i, error_sum(0, slopes, m.size))
        third = third + weighted(m, i, error_sum(1, slopes, m.size))
        if m.dense and i < m.recorded:
            between = between + weighted(m, i, error_sum(2, slopes, m.size))
    allowed = minimum(1e100, fifth + 0.01 * third + 1e-300)
    return maximum(between * allowed, fifth * fifth), allowed


@part
def dense_output(m: Memory) -> None:
    for i in range(m.recorded):
        first, terms = m.slopes[i], onward(m.terms, i * TERMS)
        terms[0], terms[1] = m.state[i], first
        for power in range(2, TERMS):
            total = DENSE[power, 5] * (m.slopes[5 * m.size + i] - first)
            for stage in range(6, STAGES):
                total = total + DENSE[power, stage] * (m.slopes[stage * m.size + i] - first)
            terms[power] = total
