"""Solutions of one model at up to `WIDTH` parameter points, advanced together."""

from collections.abc import Callable
from concurrent.futures import CancelledError
from dataclasses import dataclass
from itertools import accumulate, pairwise
from threading import Event

import numpy as np

from trophic.arguments import finite
from trophic.errors import InputError
from trophic.model.evaluate import Array
from trophic.model.system import System
from trophic.simulation import layout as at
from trophic.simulation.field import compile_field, kernel_address, stepper
from trophic.simulation.forcing import longest_step
from trophic.simulation.history import Past, breakpoints, constant_tapes, subdivide
from trophic.simulation.positivity import stays_non_negative
from trophic.simulation.stiff import Implicit, is_stiff
from trophic.simulation.tape import slots

WIDTH = 32
# The stepper returns after this many attempts, so that Python can be interrupted.
BUDGET = 8192
MOST_STEPS = 1e9
# Beyond so many explicit steps, an implicit method repays the cost of running in Python.
WORTH_IMPLICIT = 3e5

Reader = Callable[[Array, Array, Array], None]


@dataclass(frozen=True)
class Failure:
    """Why a lane stopped."""

    unbounded: bool
    message: str


def tolerance(rtol: float) -> float:
    if not 1e-14 <= finite(rtol, "rtol") <= 0.1:
        raise InputError(f"rtol must lie between 1e-14 and 0.1, not {rtol:g}")
    return float(rtol)


def _tables(width: int, heights: list[int]) -> tuple[list[Array], list[int]]:
    """Tables of zeros with `width` columns, aligned for the vector unit, and their addresses."""
    memory = np.zeros(sum(heights) * width + WIDTH)
    address = memory.ctypes.data
    skip = -address % (8 * WIDTH) // 8
    edges = [skip + width * height for height in accumulate(heights, initial=0)]
    tables = [memory[low:high].reshape(-1, width) for low, high in pairwise(edges)]
    return tables, [address + 8 * edge for edge in edges[:-1]]


class Batch:
    """The stepper's memory, and the decisions that are taken between its runs.

    Args:
        system: The equations.
        values: Parameter values, shaped (parameter, lane).
        start: The state at `span[0]`, shaped (species, lane).
        past: The history; None holds each lane at its start.
        span: The first and last time.
        rtol: The relative error allowed in a step.
        width: The lanes to compile for: 1 or `WIDTH`.
        vectors: How many tangent vectors to carry. They start at zero, for the caller to set.
        ceiling: The size at which a species counts as unbounded.
        cancelled: Set by another thread to end the work.

    Attributes:
        state: Shaped (row, lane): the species, then each tangent vector.
        time: Where each lane has got to.
        tape, counts: Each lane's latest pieces, and how many of them there are.
        orthonormal: Whether the stepper itself keeps the tangent vectors orthonormal.
        failures: The lanes that have stopped, each with its reason.
    """

    def __init__(
        self,
        system: System,
        values: Array,
        start: Array,
        past: Past | None,
        span: tuple[float, float],
        rtol: float,
        width: int = 1,
        vectors: int = 0,
        ceiling: float = at.CEILING,
        cancelled: Event | None = None,
    ) -> None:
        self.system, self.values, self.span, self.rtol = system, values, span, rtol
        self._cancelled = cancelled
        n, lanes = start.shape
        size, duration = n * (1 + vectors), span[1] - span[0]
        field = compile_field(system, width, vectors > 0)
        numbers = field.constants(values)
        delays, constants = numbers[: len(system.lags)], numbers[len(system.lags) :]
        self.reach = delays.max(axis=0)
        self.delayed = bool(field.delayed)
        known = (start >= 0) & (past.non_negative[:, None] if past and self.delayed else True)
        self.non_negative = stays_non_negative(system, values, known, span[0])

        lookups = [(k, v * n + i) for v in range(1 + vectors) for k, i in field.delayed]
        lags, stops = delays[[k for k, _ in lookups]], np.full((1, lanes), np.inf)
        if self.delayed:
            kinks = past.kinks if past else np.array(span[:1])
            stops = np.concatenate([breakpoints(kinks, delays[1:], span[0]), stops])
        work = (3 + at.STAGES + at.TERMS) * size + at.STAGES * len(lookups)
        heights = [
            at.CLOCK_ROWS,
            size,
            size,
            size,
            2 * vectors,
            len(constants),
            len(lags),
            len(stops),
        ]
        # In the order of the stepper's arguments. The first is for its nodes.
        tables, addresses = _tables(width, [at.STAGES, *heights, work])
        for table, content in zip(tables[6:9], (constants, lags, stops), strict=True):
            # Spare lanes stand still, but must not hold numbers that are slow to compute with.
            table[:], table[:, :lanes] = content[:, -1:], content
        clock, state, lower, peak, growth = tables[1:6]
        growth[::2], self._growth = 1.0, growth[:, :lanes]
        self.clock, self.state, self.peak = clock[:, :lanes], state[:, :lanes], peak[:n, :lanes]
        self.time = self.clock[at.TIME]
        self.state[:n] = start
        lower[:] = -np.inf
        lower[:n, :lanes][self.non_negative] = 0.0
        # A species that starts at zero borrows its scale from the smallest of the others.
        smallest = np.where(start == 0, np.inf, np.abs(start)).min(axis=0)
        self.peak[:] = np.where(start == 0, np.where(smallest < np.inf, smallest, 0), abs(start))
        self.clock[at.SIZE] = np.where(smallest < np.inf, np.abs(start).max(axis=0), 1.0)
        self.clock[at.LONGEST] = longest_step(system, values, duration)
        self.clock[at.SHORTEST_DELAY] = np.where(delays > 0, delays, np.inf).min(axis=0)
        clock[at.TIME], clock[at.UNTIL], clock[at.ADVANCE] = span[0], -np.inf, 1.0
        clock[at.LIMIT], clock[at.IDEAL] = ceiling, np.inf
        clock[at.WANTED], clock[at.RESOLUTION] = 1e-6 * duration, 1e-12 * duration

        self._cursors, counts = np.zeros((len(lookups), width), int), np.zeros(width, int)
        self._sources = np.array([row for _, row in lookups], int)
        self.orthonormal = vectors > 1 and not self.delayed
        tidy = kernel_address("orthonormal", width) if self.orthonormal else 0
        self._arguments = [field.address, tidy, width, n, size, len(lookups), rtol, *addresses]
        self._arguments += [array.ctypes.data for array in (self._sources, self._cursors, counts)]
        self._advance = stepper(width)

        self.counts = counts[:lanes]
        before = np.empty((1, 0, 0))
        if self.delayed and past:
            before = subdivide(past, vectors).tape[None]
        elif self.delayed:
            before = constant_tapes(start, span[0], self.reach, max(vectors, 1))
        self.counts[:] = pieces = before.shape[1]
        room = (256 if width > 1 else 2048) + pieces
        self.tape = np.empty((lanes, room, at.COEFFICIENTS + at.TERMS * size))
        self.tape[:, :pieces] = 0.0
        self.tape[:, :pieces, : before.shape[2]] = before
        self.failures: dict[int, Failure] = {}
        self.implicit: dict[int, Implicit] = {}
        self.alive = np.ones(lanes, dtype=bool)
        self._attempts, self._reviewed = 0, self.time.copy()
        self._steps, self._doubts = np.zeros(lanes), np.zeros(lanes, int)

    def run(self, until: float | Array, read: Reader | None = None) -> None:
        """Carry each lane to `until`, or to its failure.

        `read(tape, first, counts)` is shown all new pieces: in each lane, first to count.
        """
        target = self.clock[at.UNTIL]
        while (going := self.alive & (self.time < until)).any():
            if self._cancelled and self._cancelled.is_set():
                raise CancelledError
            if self.counts.max() == self.tape.shape[1]:
                self.trim()
            first = self.counts.copy()
            target[:] = np.where(going, until, -np.inf)
            for lane, solver in self.implicit.items():
                if going[lane]:
                    solver.advance(target[lane], record=read is not None)
                    going[lane], target[lane] = False, -np.inf
            room = self.tape.shape[1] if read or self.delayed else 0
            attempts = self._advance(*self._arguments, self.tape.ctypes.data, room, BUDGET)
            if read:
                read(self.tape, first, self.counts)
            for lane in (going & (target == -np.inf)).nonzero()[0].tolist():
                self.diagnose(lane)
            self._attempts += attempts
            self._steps += attempts * going
            if self._attempts >= BUDGET:
                self._review(going & self.alive & (self.time < until))

    def growth(self) -> Array:
        """The logarithm of all that the stepper has divided each vector by: (lane, vector)."""
        return (np.log(self._growth[::2]) + self._growth[1::2]).T

    def fail(self, lane: int, message: str, unbounded: bool = False) -> None:
        self.failures[lane], self.alive[lane] = Failure(unbounded, message), False

    def trim(self) -> None:
        """Drop the pieces that no delay reaches any more, and make room for new ones."""
        if not self.delayed:
            self.counts[:] = 0
            return
        first = np.maximum(slots(self.tape, self.counts, (self.time - self.reach)[:, None]) - 1, 0)
        self.counts -= first[:, 0]
        # One piece more, which a step that is being repeated may be using.
        kept = np.minimum(first + np.arange(self.counts.max() + 1), self.tape.shape[1] - 1)
        self.tape[:, : kept.shape[1]] = self.tape[np.arange(len(kept))[:, None], kept]
        self._cursors[:] = 0
        if self.counts.max() >= self.tape.shape[1] // 2:
            self.tape = np.concatenate([self.tape, np.empty_like(self.tape)], axis=1)

    def _review(self, going: Array) -> None:
        """Hand stiff lanes to SciPy, and give up on those that would never arrive."""
        pace = np.maximum(self.time - self._reviewed, 1e-290) / self._attempts
        self._attempts, self._reviewed = 0, self.time.copy()
        needed = np.minimum(self.span[1] - self.time, 1e18 * pace) / pace
        n, patience = len(self.system.species), WORTH_IMPLICIT * min(len(self.time), 10)
        for lane in np.flatnonzero(going & (needed > patience)).tolist():
            plain = len(self.state) == n and self.reach[lane] == 0
            stiff = plain and is_stiff(self, lane, pace[lane])
            self._doubts[lane] = self._doubts[lane] + 1 if stiff else 0
            if self._doubts[lane] >= 2:
                self.implicit[lane] = Implicit(self, lane)
            elif needed[lane] > MOST_STEPS and self._steps[lane] > 30 * BUDGET:
                self.diagnose(lane, needed[lane])

    def diagnose(self, lane: int, needed: float = 0.0) -> None:
        """Stop `lane`, and say why it could not go on. If too slow, it `needed` so many steps."""
        species, time = self.system.species, self.time[lane]
        state, values = self.state[: len(species), lane], self.values[:, lane]
        rates = self.system.field(state, values, time)
        largest = int(np.argmax(np.abs(state)))
        name, value, rate = species[largest], float(state[largest]), float(rates[largest])
        # Either vast, or growing on a time scale that is nothing beside the time elapsed.
        sudden = value * rate > 0 and abs(value) < 1e-9 * abs(rate) * float(time - self.span[0])
        grown = abs(value) / float(self.clock[at.SIZE, lane])
        beyond = abs(value) > self.clock[at.LIMIT, lane]
        soaring = grown > 1e15 and abs(value) >= self.peak[largest, lane]
        if soaring or grown > 1e30 or beyond or (sudden and grown > 10):
            message = f"the solution blows up at t = {time:.6g}, where {name} = {value:.3g}"
            self.fail(lane, f"{message}; check the signs in its equation, or stop earlier", True)
            return
        symptom = "the step size fell to rounding error"
        if needed:
            symptom = f"it would take about {needed:.0e} more steps"
            if grown > 1e3 and abs(value) >= self.peak[largest, lane]:
                message = f"{name} has reached {value:.3g} at t = {time:.6g} and is still growing"
                self.fail(lane, f"{message}; {symptom} to follow it, so stop earlier", True)
                return
        place = ", ".join(f"{x} = {v:.6g}" for x, v in zip(species, state, strict=True))
        if undefined := [x for x, r in zip(species, rates, strict=True) if not np.isfinite(r)]:
            symptom = f"the equation for {undefined[0]} has no finite value"
        self.fail(
            lane,
            f"the solution cannot be continued past t = {time:.6g}, where {place}: {symptom}. "
            "Likely causes are a division by zero, a root or logarithm of a negative number, "
            "or rates so unequal that the equations are stiff",
        )
