"""The unit of work in a sweep: some parameter points, from start to summary."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from threading import Event
from typing import Any

import numpy as np

import trophic
from trophic.arguments import Array
from trophic.model.model import Model
from trophic.simulation.batch import Batch, Reader
from trophic.simulation.extrema import Extrema
from trophic.simulation.history import Past, constant_tapes
from trophic.sweeps.carry import Tail
from trophic.sweeps.locking import SAMPLES
from trophic.sweeps.tangents import MOMENTS, Tangents, growth_rates

# Arrays with a row for each point, except `turns`, which `counts` divides among them.
# `ranges` is (point, half of the window, least or greatest, species).
Summary = dict[str, Array]


@dataclass(frozen=True)
class Job:
    """What all the points of a sweep share. It holds only text and numbers, so it can travel."""

    model: Model
    past: Past | None
    duration: float
    transient: float
    rtol: float
    exponents: int
    keep: int
    ceiling: float
    width: int
    max_step: float | None = None
    # How many successive points carry their state from one to the next.
    carry: int | None = None

    def __call__(
        self,
        values: Array,
        start: Array,
        advance: Callable[[int], Any] = int,
        cancelled: Event | None = None,
    ) -> Summary:
        """Solve for `values` (parameter, point) from `start` (species, point).

        `advance(n)` is called whenever n more points are done.
        """
        if self.carry:
            return self._in_turn(values, start, advance, cancelled)
        summary = self._together(values, start, self.past, cancelled)
        advance(values.shape[1])
        return summary

    def blank_strobe(self, points: int) -> Array:
        """Room for the state once in each period of a forcing: (point, sample, species)."""
        system = self.model.system
        forced = any(rate.has(system.time) for rate in system.rhs)
        samples = SAMPLES if forced and self.transient < self.duration else 0
        return np.full((points, samples, len(system.species)), np.nan)

    def _in_turn(
        self, values: Array, starts: Array, advance: Callable[[int], Any], cancelled: Event | None
    ) -> Summary:
        """Each point from the end of the one before, or from its own start if that one failed."""
        reach = float(self.model.system.lag_values(values).max())
        rows: list[Summary] = []
        last: Summary | None = None
        for k in range(values.shape[1]):
            start = last["final"].T if last else starts[:, [k]]
            if not last:
                past = self.past
                if reach and not past:
                    (held,) = constant_tapes(start, 0.0, np.array([reach]))
                    past = Past(held, start[:, 0] >= 0, np.zeros(1))
            tail = Tail(past, reach, self.duration) if past and reach else None
            row = self._together(values[:, [k]], start, past, cancelled, tail)
            if last:
                # Extinction is judged against what a population once was, earlier points included.
                lived = last["populations"]
                row["populations"] |= lived & (row["final"] == 0)
                row["peak"] = np.maximum(row["peak"], lived * last["peak"])
            last = None if row["failures"][0] else row
            past = tail.past() if tail and last else None
            rows.append(row)
            advance(1)
        return concatenate(rows)

    def _together(
        self,
        values: Array,
        start: Array,
        past: Past | None,
        cancelled: Event | None,
        read: Reader | None = None,
    ) -> Summary:
        span = 0.0, self.duration
        batch = Batch(
            *(self.model.system, values, start, past, span, self.rtol, self.width),
            vectors=self.exponents,
            ceiling=self.ceiling,
            cancelled=cancelled,
            max_step=self.max_step,
            signed=self.model.signed,
        )
        tangents = Tangents(batch, self.exponents) if self.exponents else None
        (tangents or batch).run(self.transient, read)
        state = batch.state[: len(start)].T
        summary = {
            "mean": state.copy(),
            "ranges": np.tile(state[:, None, None], (2, 2, 1)),
            "exponents": np.empty((len(state), 0)),
            "errors": np.empty((len(state), 0)),
            "turns": np.empty((0, 3)),
            "strobe": self.blank_strobe(len(state)),
            "counts": np.zeros(state.shape, dtype=int),
        }
        if self.transient < self.duration:
            # A lane that has blown up holds infinities, until they are replaced below.
            with np.errstate(invalid="ignore", over="ignore"):
                summary |= self._observe(batch, tangents, read)
        summary |= {"final": state.copy(), "peak": batch.peak.T.copy()}
        messages, unbounded = [""] * len(state), np.zeros(len(state), dtype=bool)
        if batch.failures:
            summary["turns"] = summary["turns"][batch.alive.repeat(summary["counts"].sum(axis=1))]
        for lane, failure in batch.failures.items():
            messages[lane], unbounded[lane] = failure.message, failure.unbounded
            for name in summary.keys() - {"turns"}:
                summary[name][lane] = 0 if name == "counts" else np.nan
        populations = (batch.non_negative & (start > 0)).T
        summary |= {
            "populations": populations,
            "failures": np.array(messages),
            "unbounded": unbounded,
            "maker": np.full(len(state), _maker()),
        }
        if not (hard := [lane for lane, failure in batch.failures.items() if failure.alone]):
            return summary
        rows, single = _rows(summary), replace(self, width=1)
        for lane in hard:
            rows[lane] = single._together(values[:, [lane]], start[:, [lane]], past, cancelled)
        return concatenate(rows)

    def _observe(self, batch: Batch, tangents: Tangents | None, read: Reader | None) -> Summary:
        """Run through the window that follows the transient."""
        state, window = batch.state[: len(self.model.species)], self.duration - self.transient
        record = Extrema(batch.time, state, batch.non_negative, self.rtol, 2 * self.keep + 2)
        ranges, growth = [], []

        def both(*pieces: Array) -> None:
            record(*pieces)
            if read:
                read(*pieces)

        for moments, end in zip(
            MOMENTS.reshape(2, -1), (self.duration - window / 2, self.duration), strict=True
        ):
            if tangents:
                for moment in moments:
                    tangents.run(self.transient + window * moment, both)
                    growth.append(tangents.growth.copy())
            (tangents or batch).run(end, both)
            ranges.append(record.section(state))
        record.close(batch.time, state)
        summary = {"mean": record.mean, "ranges": np.array(ranges).transpose(2, 0, 1, 3)}
        summary["turns"], summary["counts"] = record.gather()
        if tangents:
            exponents, errors = growth_rates(np.array(growth), window, self.rtol)
            # Equal exponents, as of a complex pair, can come out in either order.
            order = np.argsort(-exponents, axis=1, kind="stable")
            summary["exponents"] = np.take_along_axis(exponents, order, 1)
            summary["errors"] = np.take_along_axis(errors, order, 1)
        return summary


def _rows(summary: Summary) -> list[Summary]:
    """A summary of each point by itself."""
    turns = np.split(summary["turns"], summary["counts"].sum(axis=1).cumsum()[:-1])
    return [
        {key: own if key == "turns" else array[[k]] for key, array in summary.items()}
        for k, own in enumerate(turns)
    ]


def concatenate(parts: list[Summary]) -> Summary:
    """One summary of all the points. It empties `parts` as it goes, to save memory."""
    return {key: np.concatenate([part.pop(key) for part in parts]) for key in list(parts[0])}


@cache
def _maker() -> str:
    """What the last bits of a result depend on."""
    from llvmlite.binding import get_host_cpu_name

    return f"trophic {trophic.__version__} on {get_host_cpu_name()}"
