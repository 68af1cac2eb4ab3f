"""Short labels beside points, placed where they cover the least."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from trophic.arguments import Array

# Lengths are in typographic points.
_FONT_SIZE = 8
_GAP = 4.0
# The length of line under a label at which it is better left out, if it has appeared before.
_CROWDED = 8
# In order of preference: the corners, upper left first, and then the sides.
_DIRECTIONS = np.array([(-1, 1), (1, 1), (0, 1), (-1, -1), (1, -1), (0, -1), (-1, 0), (1, 0)])


def label_points(ax: Axes, points: Iterable[tuple[str, float, float]]) -> None:
    """Write each text beside its point, clear of the lines and of the labels before it.

    A label is left out if it has no room, or if the same text stands beside it already.
    """
    ax.autoscale_view()
    ink = np.vstack(
        [_dots(_on_page(ax, line.get_xydata()), line.get_linestyle()) for line in ax.lines]
    )
    low, high = ax.bbox.get_points() * 72 / ax.figure.dpi
    placed: list[tuple[str, Array, Array, Array]] = []
    for text, x, y in points:
        (place,) = _on_page(ax, [(x, y)])
        if any(text == other and np.hypot(*place - at) < 14 for other, at, _, _ in placed):
            continue
        half = _FONT_SIZE * np.array([0.36 * len(text), 0.5])
        gaps = _GAP * _DIRECTIONS / np.linalg.norm(_DIRECTIONS, axis=1, keepdims=True)
        centres = place + gaps + _DIRECTIONS * half
        covered = (abs(ink - centres[:, None]) < half + 0.8).all(axis=2).sum(axis=1).astype(float)
        covered[((centres - half < low) | (centres > high)).any(axis=1)] = np.inf
        for _, _, centre, size in placed:
            covered[(abs(centres - centre) < half + size + 1).all(axis=1)] = np.inf
        repeated = any(text == other for other, _, _, _ in placed)
        if covered[best := np.argmin(covered)] < (_CROWDED if repeated else np.inf):
            placed.append((text, place, centres[best], half))
            _write(ax, text, (x, y), centres[best] - place)


def _write(ax: Axes, text: str, point: tuple[float, float], offset: Array) -> None:
    ax.annotate(
        text,
        point,
        tuple(offset),
        textcoords="offset points",
        fontsize=_FONT_SIZE,
        ha="center",
        va="center_baseline",
        in_layout=False,
    )


def _on_page(ax: Axes, data: Any) -> Array:
    return np.asarray(ax.transData.transform(np.reshape(data, (-1, 2))) * 72 / ax.figure.dpi)


def _dots(corners: Array, linestyle: Any) -> Array:
    """A line as dots about one point apart."""
    corners = corners[np.isfinite(corners).all(axis=1)]
    if len(corners) < 2 or linestyle == "None":
        return np.repeat(corners, 8, axis=0)  # A symbol weighs as much as a short line.
    lengths = np.append(0, np.cumsum(np.hypot(*np.diff(corners, axis=0).T)))
    along = np.linspace(0, lengths[-1], int(min(lengths[-1], 5000)) + 2)
    return np.column_stack([np.interp(along, lengths, column) for column in corners.T])
