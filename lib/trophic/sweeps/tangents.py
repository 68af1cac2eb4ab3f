"""Tangent vectors carried along a batch of solutions, and the rates at which they grow.

The method is that of Benettin, Galgani, Giorgilli & Strelcyn (1980): integrate the variational
equations, and orthonormalise the vectors before they collapse onto the fastest. With delays a
vector is a function on the latest delay interval, as in Farmer (1982).
"""

from typing import Any

import numpy as np

from trophic.arguments import Array
from trophic.compiled.kernels import Kernel, aligned
from trophic.simulation import tape
from trophic.simulation.batch import Batch, Reader
from trophic.simulation.layout import LENGTH, START, WANTED, Vectors

BLOCKS, SAMPLES = 16, 128
# Between orthonormalisations the vectors may part by about e^SPREAD, and grow by about e^GROWTH.
SPREAD, GROWTH = 4.0, 30.0

_CUTS = np.arange(SAMPLES) + (np.arange(1, SAMPLES + 1) ** 2 * (np.sqrt(5) - 1) / 2) % 1
# When growth is sampled, as fractions of the window: unevenly, so that no cycle is aliased.
MOMENTS = _CUTS / SAMPLES

ORTHONORMAL = Kernel("trophic.simulation.orthonormal", "kernel")


class Tangents:
    """Steers a batch that has `count` tangent vectors, and no delays: the stepper does the work.

    Attributes:
        growth: The logarithm of each vector's growth at the `moments`: (moment, lane, vector).
    """

    def __init__(self, batch: Batch, count: int, moments: Array) -> None:
        self.run, m, n = batch.run, batch.memory, batch.memory.species
        columns = np.linalg.qr(_weights(count, n).sum(axis=0).reshape(count, n).T)[0]
        batch.state[n:] = columns.T.reshape(-1, 1)
        factor, _, due, _ = tables = aligned(m.width, count, count, count, 1)
        factor[:], due[:] = 1.0, moments[0]
        taken = np.zeros((count, m.width), dtype=np.int64)
        growth = np.full((len(moments), count, m.width), np.nan)
        samples = np.append(moments, np.inf), taken, growth
        vectors = Vectors(m.width, n, count, m.clock, m.state, *tables, *samples)
        batch.hooks.append((ORTHONORMAL.compile(m.width), lambda: vectors))
        self.growth = growth.transpose(0, 2, 1)[:, : len(batch.time)]


class DelayedTangents:
    """As `Tangents`, for vectors that reach into the past. They are rescaled between runs."""

    def __init__(self, batch: Batch, count: int, moments: Array) -> None:
        self.batch, self.count, self.species = batch, count, len(batch.system.species)
        lanes = len(batch.time)
        self.growth = np.full((len(moments), lanes, count), np.nan)
        self._moments, self._taken, self._total = moments, 0, np.zeros((lanes, count))
        self._interval = 10 * batch.clock[WANTED]
        self._rate = np.zeros(lanes)
        self._ages = np.linspace(1, 0, 8 + 4 * count, endpoint=False)
        self._start()
        self._orthonormalise()

    def run(self, until: float, read: Reader | None = None, dense: bool = False) -> None:
        """As `Batch.run`."""
        for moment in self._moments[self._taken : self._moments.searchsorted(until)]:
            self._rescale_until(moment, read, dense)
            self.growth[self._taken] = self._total
            self._taken += 1
        self._rescale_until(until, read, dense)

    def _rescale_until(self, until: float, read: Reader | None, dense: bool) -> None:
        batch = self.batch
        while (going := batch.alive & (batch.time < until)).any():
            before = batch.time.copy()
            # Equal parts, so that no sliver of an interval is left over.
            parts = np.ceil(np.maximum(until - before, 1e-300) / self._interval)
            batch.run(np.where(parts > 1, before + (until - before) / parts, until), read, dense)
            logs = self._orthonormalise()
            self._total += logs
            logs = np.nan_to_num(logs)
            elapsed = np.maximum(batch.time - before, 1e-300)
            change = np.maximum(np.ptp(logs, axis=1) / SPREAD, np.abs(logs).max(axis=1) / GROWTH)
            # Bursts of contraction recur, so the fastest is remembered for a while.
            rate = np.maximum(change / elapsed, 0.9 * self._rate)
            longest = np.minimum(3 * self._interval, batch.span[1] - batch.span[0])
            interval = 1 / np.maximum(rate, 1 / longest)
            # A delay equation's vectors can merge outright, and no interval is short enough.
            interval = np.maximum(interval, batch.clock[WANTED].clip(max=self._interval))
            self._rate = np.where(going, rate, self._rate)
            self._interval = np.where(going, interval, self._interval)

    def _start(self) -> None:
        """Smooth vectors: sums of cosines over the longest delay."""
        batch, n, count = self.batch, self.species, self.count
        weights = _weights(count, n)
        batch.state[n:] = weights.sum(axis=0)[:, None]
        for lane in range(len(batch.time)):
            for piece in batch.tape[lane, : batch.counts[lane]]:
                times = piece[START] + piece[LENGTH] * tape.FRACTIONS - batch.span[0]
                phases = np.outer(times / (batch.reach[lane] or np.inf), np.arange(count + 1))
                fitted = tape.interpolate(0.0, 1.0, np.cos(np.pi * phases) @ weights)
                tape.coefficients(piece)[n:] = tape.coefficients(fitted)

    def _orthonormalise(self) -> Array:
        """Make the vectors orthonormal, and return the logarithm of what each was divided by.

        That is NaN where they have collapsed. Such vectors are set to zero, and the run goes on.
        """
        batch, n, count = self.batch, self.species, self.count
        lanes = len(batch.time)
        present = batch.state[n:].T.reshape(lanes, count, n)
        batch.trim()
        times = batch.time[:, None] - batch.reach[:, None] * self._ages
        pieces = batch.tape[np.arange(lanes)[:, None], tape.slots(batch.tape, batch.counts, times)]
        past = tape.evaluate(pieces, times)[..., n:].reshape(lanes, -1, count, n)
        past = past.transpose(0, 2, 1, 3).reshape(lanes, count, -1) / np.sqrt(len(self._ages))
        vectors = np.concatenate([present, past], axis=2)
        vectors[~np.isfinite(vectors).all(axis=(1, 2))] = 0.0
        upper: Any = np.linalg.qr(vectors.transpose(0, 2, 1), mode="r")
        sizes = np.abs(np.diagonal(upper, axis1=1, axis2=2))
        lost = ~(sizes.min(axis=1) > 1e-14 * sizes.max(axis=1)) | ~batch.alive
        upper[lost], sizes[lost], present[lost] = np.eye(count), np.nan, 0.0
        mixing = np.linalg.inv(upper).transpose(0, 2, 1)
        batch.state[n:] = (mixing @ present).reshape(lanes, -1).T
        terms = tape.coefficients(batch.tape[:, : batch.counts.max()])[:, :, n:]
        terms[(np.arange(terms.shape[1]) >= batch.counts[:, None]) | lost[:, None]] = 0.0
        flat = terms.reshape(*terms.shape[:2], count, -1)
        terms[:] = (mixing[:, None] @ flat).reshape(terms.shape)
        return np.log(sizes)


def _weights(count: int, species: int) -> Array:
    """Arbitrary numbers from which to make vectors, the same in every lane and every run."""
    return np.random.default_rng(1980).standard_normal((count + 1, count * species))


def growth_rates(growth: Array, window: float, rtol: float) -> tuple[Array, Array]:
    """Exponents and their errors from `growth` (moment, …), sampled at `MOMENTS` of `window`.

    The exponent is the slope of a line through the growth, which a bounded oscillation hardly
    moves. The error is the larger of two standard errors, from the scatter of the slopes between
    successive blocks, and half the difference between the window's two halves.
    """
    # Time runs along the last axis, so that no lane's sums depend on how many lanes there are.
    growth, times = np.ascontiguousarray(np.moveaxis(growth, 0, -1)), window * MOMENTS

    def slope(part: slice) -> Array:
        centred = times[part] - times[part].mean()
        return (growth[..., part] * centred).sum(axis=-1) / (centred @ centred)

    rate = slope(slice(None))
    drift = np.abs(slope(slice(SAMPLES // 2)) - slope(slice(SAMPLES // 2, None))) / 2
    means = growth.reshape(*growth.shape[:-1], BLOCKS, -1).mean(axis=-1)
    slopes = np.diff(means) / np.diff(times.reshape(BLOCKS, -1).mean(axis=-1))
    # For a random walk the line's slope has 9/5 of the variance of these slopes, over their number.
    standard = slopes.std(axis=-1, ddof=1) * np.sqrt(1.8 / BLOCKS)
    solver = 10 * rtol * (np.abs(rate).max(axis=-1, keepdims=True) + 1 / window)
    return rate, np.maximum(2 * standard, drift) + solver
