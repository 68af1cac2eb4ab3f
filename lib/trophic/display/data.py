"""The numbers behind a figure, read back from what was drawn."""

import csv
import io
import math
import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import Collection, PathCollection, QuadMesh
from matplotlib.container import BarContainer
from matplotlib.contour import ContourSet
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.lines import Line2D

from trophic.display.plots import Outcomes

# A finer map is sampled at every second or third cell, to keep its file to a few megabytes.
MOST_CELLS = 256

# The kind of artist, its points, and the value at each point if it has one.
Series = tuple[str, Any, Any]


def figure_csv(figure: Figure) -> str:
    """A row for each point drawn: panel, series, x, y and value. Empty if there are none.

    A series is named by its label, or else by its kind and number, as in "line 2". A bar is its
    two ends, and a band its outline. Guide lines, text and colour bars are left out.
    """
    panels = [ax for ax in figure.axes if ax.get_label() != "<colorbar>"]
    rows = [(_letter(k), *row) for k, ax in enumerate(panels) for row in _rows(ax)]
    text = io.StringIO()
    header = ("panel", "series", "x", "y", "value")
    csv.writer(text, lineterminator="\n").writerows([header, *rows] if rows else [])
    return text.getvalue()


def _letter(position: int) -> str:
    return chr(ord("a") + position % 26) * (1 + position // 26)


def _rows(ax: Axes) -> Iterator[tuple[str, ...]]:
    unnamed: Counter[str] = Counter()
    artists: list[Any] = [*ax.lines, *ax.collections, *ax.images, *ax.containers]
    for artist in artists:
        if not (series := _series(ax, artist)):
            continue
        kind, points, values = series
        name = str(artist.get_label() or "").lstrip("_ ")
        if re.fullmatch(r"((child|container)\d+|nolegend_)?", name):
            unnamed[kind] += 1
            name = f"{kind} {unnamed[kind]}"
        pairs: Any = np.ma.filled(np.ma.asarray(points, dtype=float), np.nan).reshape(-1, 2)
        values = [""] * len(pairs) if values is None else np.ma.ravel(values).tolist()
        for (x, y), value in zip(pairs.tolist(), values, strict=True):
            if math.isfinite(x) and math.isfinite(y) and value is not None:
                text = value if isinstance(value, str) else f"{value:.8g}"
                yield name, f"{x:.8g}", f"{y:.8g}", text


def _series(ax: Axes, artist: Any) -> Series | None:
    match artist:
        case Line2D() if artist.get_transform() == ax.transData:
            return "line", artist.get_xydata(), None
        case PathCollection():
            return "points", artist.get_offsets(), artist.get_array()
        case QuadMesh():
            corners = np.asarray(artist.get_coordinates())
            return _cells(artist, (corners[:-1, :-1] + corners[1:, 1:]) / 2)
        case AxesImage() if np.asarray(artist.get_array()).ndim == 2:
            return _cells(artist, _pixel_centres(artist))
        case ContourSet() if not artist.filled:
            lines = [np.asarray(path.vertices) for path in artist.get_paths()]
            levels = np.repeat(list(artist.levels), [len(line) for line in lines])
            return "contour", np.vstack(lines), levels
        case Collection() if artist.get_paths() and artist.get_transform() == ax.transData:
            return "outline", np.vstack([path.vertices for path in artist.get_paths()]), None
        case BarContainer():
            upright = artist.orientation == "vertical"
            ends = [(0.5, 0), (0.5, 1)] if upright else [(0, 0.5), (1, 0.5)]
            return "bars", [bar.get_patch_transform().transform(ends) for bar in artist], None
    return None


def _pixel_centres(image: AxesImage) -> Any:
    left, right, bottom, top = image.get_extent()
    rows, columns = image.get_size()
    xs = np.linspace(left, right, 2 * columns + 1)[1::2]
    ys = np.linspace(bottom, top, 2 * rows + 1)[1::2]
    return np.dstack(np.meshgrid(xs, ys if image.origin == "lower" else ys[::-1]))


def _cells(artist: Any, centres: Any) -> Series | None:
    if np.size(artist.get_array()) != centres[..., 0].size:
        return None  # Colours, or values at corners: there is no one number for a cell.
    values = np.ma.masked_invalid(artist.get_array()).reshape(centres.shape[:2])
    if isinstance(artist.cmap, Outcomes):
        values = np.array(artist.cmap.outcomes)[values.astype(int)]
    kept = tuple(slice(None, None, math.ceil(size / MOST_CELLS)) for size in values.shape)
    return "map", centres[kept], values[kept]
