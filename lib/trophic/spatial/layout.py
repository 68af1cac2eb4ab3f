"""The memory that the reaction–diffusion solver shares with its compiled loop.

All fields live in one flat array laid out as (row, slot, species, column), where a slot is one
of the few copies of the fields that a step needs. Each row has a ghost cell at either end, and is
padded to whole vectors of `WIDTH` cells; what is computed in the padding is never used.
"""

from typing import NamedTuple

from trophic.compiled.kernels import Reals, Rows, Wholes

WIDTH = 8

# What each slot holds in a step: the fields and their rate at its start, the last two stages
# (the final one lands in NEW), and the rate at its end.
SLOTS = 5
OLD, SLOPE, NEW, SPARE, RATE = range(SLOTS)

# One pass over the grid, with F taken at the fraction TIME of the step, sets
# TARGET ← K_OLD·OLD + K_SOURCE·SOURCE + K_TARGET·TARGET + step·(K_RATE·F(SOURCE) + K_SLOPE·SLOPE).
PASS_LENGTH = 8
SOURCE, TARGET, TIME, K_OLD, K_SOURCE, K_TARGET, K_RATE, K_SLOPE = range(PASS_LENGTH)

# What is summed over the cells for each species: the error estimate and its square, the distance
# from a given mean and its square, the squared rate of change, and the negative values.
TALLIES = 6


class Memory(NamedTuple):
    """The arguments of `kernel.step`.

    Attributes:
        work: The fields.
        slots: Where each slot is at present.
        rows: For each row in the order of work, its index and those of its two neighbours.
        lag: How many places in that order a neighbour can be away.
        stride: The distance in `work` from one species to the next.
        left, right: The columns that the two ghost cells copy.
        inside: 1 for the columns that are cells and 0 for padding.
        constants: What the reactions need of the parameters.
        coupling: Each species' D/h² across the rows and along them.
        reactions: Room for the reactions in one row.
        table: The passes to make.
        clock: The length of the step, and the times that the equations see at its two ends.
        means: For each species, the value from which distances are tallied.
        sums: The tallies, to be added up over the lanes.
    """

    work: Reals
    slots: Wholes
    rows: Wholes
    lag: int
    species: int
    height: int
    columns: int
    stride: int
    left: int
    right: int
    inside: Reals
    constants: Rows
    coupling: Reals
    reactions: Reals
    table: Reals
    passes: int
    clock: Reals
    means: Reals
    sums: Rows
