"""Which picture each result has. `result.plot()` ends up here.

Each is registered in the module of this package that draws its kind of result.
"""

from functools import singledispatch
from typing import Any

import matplotlib.pyplot as plt
from matplotlib.axes import Axes

from trophic.display.style import key, panels
from trophic.errors import InputError


@singledispatch
def picture(result: object, ax: Axes, **options: Any) -> None:
    """Draw a result on `ax` and label the axes. Add a type with `@picture.register`."""
    name = type(result).__name__
    raise InputError(f"{name} has no picture; to_frame() gives its numbers to draw as you wish")


def draw(result: object, ax: Axes | None = None, legend: bool = True, **options: Any) -> Axes:
    """Draw a result's picture, on a new figure unless `ax` is given, and return the axes."""
    if ax is not None and not isinstance(ax, Axes):
        raise InputError(f"ax must be Matplotlib axes, not {ax!r:.40}; give other options by name")
    figure, axes = panels(height=3.6) if ax is None else (None, ax)
    try:
        picture(result, axes, **options)
    except BaseException:
        if figure:
            plt.close(figure)
        raise
    if legend:
        key(axes)
    return axes
