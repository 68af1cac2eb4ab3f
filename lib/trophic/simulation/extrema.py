"""Maxima, minima and means, gathered from the dense output as it is made."""

from dataclasses import dataclass
from functools import cache
from importlib import import_module
from types import ModuleType

import numpy as np

from trophic.model.evaluate import Array

# Swings below this many tolerances cannot be told from the solver's own error.
NOISE = 100


@dataclass(frozen=True)
class Turns:
    """The times and values of one species' maxima, or of its minima."""

    t: Array
    values: Array


class Extrema:
    """A reader for `Batch.run` that keeps the latest `room` turning points of each species.

    Args:
        times: When the record starts, in each lane.
        state: The state then, shaped (species, lane).
        non_negative: Which species are populations, shaped likewise.
        rtol: The tolerance of the solution.
        room: How many turning points to keep.
    """

    def __init__(
        self, times: Array, state: Array, non_negative: Array, rtol: float, room: int
    ) -> None:
        self.rtol, self.non_negative = rtol, non_negative.T
        self._times, self._first = times.copy(), state.T.copy()
        self.minimum = self.maximum = self._first
        self._trend = np.zeros(self._first.shape)
        self.found = np.zeros(self._first.shape, dtype=np.int64)
        self._points = np.empty((*self._first.shape, room, 2))
        self._summary = np.stack([self._first, self._first, self._trend], axis=-1)

    def __call__(self, tape: Array, first: Array, counts: Array) -> None:
        _search().scan(tape, first, counts, self._trend, self.found, self._points, self._summary)

    def section(self, state: Array) -> Array:
        """The least and greatest values since the last call, shaped (2, lane, species)."""
        lower, last = np.where(self.non_negative, 0.0, -np.inf), state.T
        least = np.maximum(np.minimum(self._summary[..., 0], last), lower)
        most = np.maximum(self._summary[..., 1], last)
        self.minimum, self.maximum = np.minimum(self.minimum, least), np.maximum(self.maximum, most)
        self._summary[..., :2] = last[..., None]
        return np.array([least, most])

    def close(self, times: Array, state: Array) -> None:
        """End the record, and set `minimum`, `maximum` and `mean`, shaped (lane, species)."""
        self._last = last = state.T.copy()
        self.section(state)
        elapsed = (times - self._times)[:, None]
        self.mean = np.divide(self._summary[..., 2], elapsed, out=last.copy(), where=elapsed > 0)

    def gather(self) -> tuple[Array, Array]:
        """The turning points that stand out from the solver's error, by lane and then by species.

        Returns:
            Their (time, value, kind), where 1 is a maximum and -1 a minimum, and how many of them
            each (lane, species) has.
        """
        noise = min(NOISE * self.rtol, 0.01)
        # Signed states have no relative accuracy near zero.
        least = np.where(self.non_negative, 0.0, 1e-6 * noise * (self.maximum - self.minimum))
        room = self._points.shape[2]
        points = np.empty((np.minimum(self.found, room).sum(), 3))
        counts = np.zeros_like(self.found)
        ends = np.stack(
            [self._first, self._last, np.where(self.non_negative, 0.0, -np.inf), least], -1
        )
        _search().gather(
            self._points, self.found, ends, noise, *np.empty((2, room + 2)), points, counts
        )
        return points[: counts.sum()].copy(), counts

    def turns(self, species: int) -> tuple[Turns, Turns]:
        """The maxima and the minima of one species in the first lane."""
        points, counts = self.gather()
        own = np.split(points, counts[0].cumsum())[species]
        maxima, minima = (Turns(*own[own[:, 2] == kind, :2].T) for kind in (1, -1))
        return maxima, minima


@cache
def _search() -> ModuleType:
    return import_module("trophic.simulation.turning")


def repeats_after(peaks: Array, tolerance: float, longest: int) -> int | None:
    """The least n for which every n-th of `peaks` agrees within `tolerance`, three times over."""
    counts = range(1, min(longest, len(peaks) // 3) + 1)
    return next((n for n in counts if band_width(peaks, n) <= tolerance), None)


def band_width(peaks: Array, n: int) -> float:
    """The widest of the n bands into which every n-th of `peaks` falls."""
    return float(np.ptp(peaks[len(peaks) % n :].reshape(-1, n), axis=0).max())
