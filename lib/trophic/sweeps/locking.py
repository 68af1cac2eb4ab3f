"""Whether a solution repeats with its forcing, read from samples taken once in every period.

This is the stroboscopic map. A cycle that is locked to the forcing visits n points in turn, while
one that drifts against it fills a closed curve.
"""

import numpy as np

from trophic.arguments import Array

LONGEST = 64
# Enough to see the longest pattern three times over.
SAMPLES = 3 * LONGEST


def strobe_times(span: tuple[float, float], period: float) -> Array:
    """The latest times in `span` that are whole periods before its end; none if that is NaN."""
    count = 0 if np.isnan(period) else int(min((span[1] - span[0]) / period + 1, SAMPLES))
    return span[1] - period * np.arange(count)[::-1]


def locks_after(samples: Array, tolerance: Array) -> int | None:
    """The least n for which every n-th of the later samples agrees, three times over.

    Both arguments are shaped (sample, species).
    """
    longest = min(LONGEST, len(samples) // 3)
    returns = np.abs(samples[-2::-1][:longest] - samples[-1:]) <= tolerance[-1:]
    for n in (np.flatnonzero(returns.all(axis=1)) + 1).tolist():
        count = max(len(samples) // 2, 3 * n)
        later = samples[-count:], tolerance[-count:]
        if (width := _width(*later, n)) <= 1:
            # Bands little further apart than they are wide are one band still closing in.
            apart = all(_width(*later, k) >= 10 * width for k in range(1, n) if n % k == 0)
            return n if apart else None
    return None


def keeps_drifting(samples: Array) -> bool:
    """Whether late samples miss their predecessors as widely as early ones, at every short lag.

    Samples that spiral in to a locked cycle do not, however slowly they approach it.
    """
    if len(samples) < 12:
        return False
    spread = np.ptp(samples, axis=0)
    scaled = samples / np.where(spread > 0, spread, 1.0)
    for n in range(1, min(8, len(samples) // 12) + 1):
        misses = np.abs(scaled[n:] - scaled[:-n]).sum(axis=1)
        half = len(misses) // 2
        if misses[half:].max() < 0.7 * misses[:half].max():
            return False
    return True


def _width(samples: Array, tolerance: Array, n: int) -> float:
    """The widest of the n bands into which every n-th sample falls, in tolerances."""
    shape, first = (-1, n, samples.shape[1]), len(samples) % n
    widths = np.ptp(samples[first:].reshape(shape), axis=0)
    return float((widths / tolerance[first:].reshape(shape).max(axis=0)).max())
