"""The compiled loop of the reaction–diffusion solver. `layout` describes its memory."""

from typing import Any

from trophic.compiled.lanes import call_linked, load, onward, scratch, store, where
from trophic.compiled.parts import part
from trophic.spatial.layout import (
    K_OLD,
    K_RATE,
    K_SLOPE,
    K_SOURCE,
    K_TARGET,
    NEW,
    OLD,
    PASS_LENGTH,
    RATE,
    SLOPE,
    SLOTS,
    SOURCE,
    TALLIES,
    TARGET,
    TIME,
    WIDTH,
    Memory,
)

# Set for each compilation.
SPECIES = CONSTANTS = 0


def step(memory: Memory) -> int:
    """Make each pass in the table over the whole grid, and tally the result of the last.

    A pass trails the one before by only `lag` rows, so a step crosses memory once, not once a pass.
    """
    zero = 0.0 * _load(memory.inside, 0)
    constants, time = scratch(zero, CONSTANTS), scratch(zero, 1)
    state, rates = scratch(zero, SPECIES), scratch(zero, SPECIES)
    for k in range(CONSTANTS):
        constants[k] = memory.constants[k]
    length, begins, ends = memory.clock[0], memory.clock[1], memory.clock[2]
    earliest = latest = 0
    for front in range(memory.height + memory.lag * (memory.passes - 1)):
        earliest += front - memory.lag * earliest >= memory.height
        latest += latest < memory.passes and front >= memory.lag * latest
        for j in range(earliest, latest):
            rows = onward(memory.rows, 3 * (front - memory.lag * j))
            weights, last = onward(memory.table, PASS_LENGTH * j), j == memory.passes - 1
            time[0] = zero + (begins + (ends - begins) * weights[TIME])
            source = _cells(memory, rows[0], int(weights[SOURCE]), 0)
            for column in range(0, memory.columns, WIDTH):
                for i in range(SPECIES):
                    state[i] = _load(source, i * memory.stride + column)
                call_linked((constants, time, state, rates))
                for i in range(SPECIES):
                    store(memory.reactions, i * memory.stride + column, rates[i])
            for i in range(memory.species):
                _combine(memory, rows, i, weights, 1.0 if last else length)
                if last:
                    _tally(memory, rows[0], i)
    return 0


@part
def _cells(memory: Memory, row: int, slot: int, species: int) -> Any:
    """A pointer to the first cell of one species in a row."""
    line = (row * SLOTS + memory.slots[slot]) * memory.species + species
    return onward(memory.work, line * memory.stride + WIDTH)


@part
def _combine(memory: Memory, rows: Any, species: int, weights: Any, span: float) -> None:
    """Add diffusion to a species' reactions in one row, and form the next stage from that rate."""
    old, slope = _cells(memory, rows[0], OLD, species), _cells(memory, rows[0], SLOPE, species)
    target = _cells(memory, rows[0], int(weights[TARGET]), species)
    source = _cells(memory, rows[0], int(weights[SOURCE]), species)
    above = _cells(memory, rows[1], int(weights[SOURCE]), species)
    below = _cells(memory, rows[2], int(weights[SOURCE]), species)
    reactions = onward(memory.reactions, species * memory.stride)
    across, along = memory.coupling[2 * species], memory.coupling[2 * species + 1]
    k_old, k_source, k_target = weights[K_OLD], weights[K_SOURCE], weights[K_TARGET]
    k_rate, k_slope = span * weights[K_RATE], memory.clock[0] * weights[K_SLOPE]
    for at in range(0, memory.columns, WIDTH):
        u = _load(source, at)
        rate = _load(reactions, at) + across * (_load(above, at) + _load(below, at) - 2.0 * u)
        rate = rate + along * (_load(source, at - 1) + _load(source, at + 1) - 2.0 * u)
        known = k_old * _load(old, at) + k_slope * _load(slope, at) + k_target * _load(target, at)
        store(target, at, known + k_source * u + k_rate * rate)
    target[-1], target[memory.columns] = target[memory.left], target[memory.right]


@part
def _tally(memory: Memory, row: int, species: int) -> None:
    """Add one row's share to a species' `TALLIES`."""
    old, slope = _cells(memory, row, OLD, species), _cells(memory, row, SLOPE, species)
    new, rate = _cells(memory, row, NEW, species), _cells(memory, row, RATE, species)
    mean, length = memory.means[species], memory.clock[0]
    sums = onward(memory.sums, species * TALLIES)
    errors, errors2, shifts, shifts2 = sums[0], sums[1], sums[2], sums[3]
    speeds2, negatives = sums[4], sums[5]
    for at in range(0, memory.columns, WIDTH):
        used, value = _load(memory.inside, at) > 0.0, _load(new, at)
        speed = where(used, _load(rate, at), 0.0)
        error = 0.8 * (_load(old, at) - value) + 0.4 * length * (_load(slope, at) + speed)
        error, shift = where(used, error, 0.0), where(used, value - mean, 0.0)
        errors, errors2 = errors + error, errors2 + error * error
        shifts, shifts2 = shifts + shift, shifts2 + shift * shift
        speeds2 = speeds2 + speed * speed
        negatives = negatives + where(used & (value < 0.0), value, 0.0)
    sums[0], sums[1], sums[2], sums[3] = errors, errors2, shifts, shifts2
    sums[4], sums[5] = speeds2, negatives


@part
def _load(pointer: Any, offset: int) -> Any:
    return load(pointer, offset, WIDTH)
