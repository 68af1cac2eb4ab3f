"""Where characteristic roots can lie, and how many there are, by the argument principle."""

from dataclasses import dataclass

import numpy as np

from trophic.analysis.linear import Linearisation, combine, spectral_radius
from trophic.arguments import Array
from trophic.errors import AnalysisError

MAX_CONTOUR_ENTRIES = 8_000_000


@dataclass(frozen=True)
class Census:
    """There are exactly `count` roots with real part above `edge`; `hints` lie near some."""

    edge: float
    count: int
    height: float
    hints: Array


def _coupling(linear: Linearisation, edge: float) -> tuple[Array, Array]:
    """The diagonal of A_0, and a bound on every other term of Δ for Re λ ≥ `edge`."""
    diagonal = np.diag(linear.blocks[0])
    weights = np.exp(np.minimum(-edge * linear.lags, 300))
    magnitudes = np.abs(linear.blocks)
    np.fill_diagonal(magnitudes[0], 0)
    return diagonal, combine(weights, magnitudes)


def frequency_bound(linear: Linearisation, edge: float) -> float:
    """A bound on |Im λ| for roots with Re λ ≥ `edge`.

    Δ is regular wherever its diagonal λ − a_ii dominates the rest in the Perron–Frobenius sense.
    Keeping the diagonal apart stops a fast, strongly damped species from inflating the bound.
    """
    diagonal, coupling = _coupling(linear, edge)
    heights = float(spectral_radius(coupling)) * 0.6 ** np.arange(24)
    if heights[0] == 0:
        return 0.0
    distance = np.hypot(heights[:, None], np.maximum(edge - diagonal, 0))
    dominated = spectral_radius(coupling / distance[:, :, None]) < 1
    return float(heights[dominated].min(initial=heights[0]))


def growth_bound(linear: Linearisation) -> float:
    """A non-negative bound on the real part of every root."""
    diagonal, coupling = _coupling(linear, 0.0)
    return max(0.0, float(np.linalg.eigvals(np.diag(diagonal) + coupling).real.max()))


def census(linear: Linearisation, edge: float) -> Census:
    """Count the roots right of `edge`, which moves a little to the left if a root lies on it."""
    for nudge in (0, 1e-7, 1e-5, 1e-3, 1e-2):
        found = _wind(linear, edge - nudge * float(linear.scale(0)))
        if found is not None:
            return found
    raise AnalysisError(f"characteristic roots crowd the line Re λ = {edge:g}; none can be counted")


def _wind(linear: Linearisation, edge: float) -> Census | None:
    # Roots come in conjugate pairs, so the upper half of a rectangle around them is enough.
    height = frequency_bound(linear, edge)
    top = 1.1 * height + float(linear.scale(0))
    right = max(growth_bound(linear), edge) + top
    corners = np.array([right, right + 1j * top, edge + 1j * top, edge])
    z = np.interp(np.r_[0:2:16j, 2:3:65j], np.arange(4), corners)
    phase, speed = _sample(linear, z)
    while np.all(np.abs(phase) > 0.5):
        turns, lengths = np.angle(phase[1:] / phase[:-1]), np.abs(np.diff(z))
        # The phase alone could hide a whole turn; the logarithmic derivative cannot.
        needed = np.maximum(lengths * np.maximum(speed[1:], speed[:-1]), 1.5 * np.abs(turns))
        coarse = np.flatnonzero(needed > 1)
        if not coarse.size:
            peaks = 1 + np.flatnonzero((speed[1:-1] >= speed[:-2]) & (speed[1:-1] >= speed[2:]))
            hints = z[peaks[np.argsort(-speed[peaks])]]
            return Census(edge, round(turns.sum() / np.pi), height, np.append(hints, edge))
        if np.any(lengths[coarse] < 1e-12 * linear.scale(z[coarse])):
            break
        if z.size * max(linear.size, 2) ** 2 > MAX_CONTOUR_ENTRIES:
            raise AnalysisError(
                f"too many characteristic roots to count: the delay {linear.longest:g} spans about "
                f"{height * linear.longest / 6:.2g} oscillations; shorten it or slow the rates"
            )
        where = np.repeat(coarse, 3)
        new = z[where] + np.tile([0.25, 0.5, 0.75], coarse.size) * (z[where + 1] - z[where])
        additions = zip((z, phase, speed), (new, *_sample(linear, new)), strict=True)
        z, phase, speed = (np.insert(old, where + 1, extra) for old, extra in additions)
    return None


def _sample(linear: Linearisation, z: Array) -> tuple[Array, Array]:
    phase, quotient = linear.quotient(z)
    return phase, np.abs(np.trace(quotient, axis1=1, axis2=2))


def multiplicities(linear: Linearisation, centres: Array, radii: Array) -> Array:
    """The number of roots in each small disc."""
    offsets = np.multiply.outer(radii, np.exp(2j * np.pi * (np.arange(8) + 0.5) / 8))
    quotient = linear.quotient(centres[:, None] + offsets)[1]
    residues = (offsets * np.trace(quotient, axis1=2, axis2=3)).mean(axis=1)
    return np.maximum(np.rint(residues.real), 0).astype(int)
