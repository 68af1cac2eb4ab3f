"""Prose, formulae and tables that are computed, not typed."""

import math
from typing import Any

import sympy as sp
from IPython.display import Markdown, display

from trophic.arguments import finite
from trophic.display.style import label
from trophic.model.model import Model
from trophic.tables import Table, escape


def say(markdown: str) -> None:
    """Display a paragraph, usually an f-string that quotes results."""
    display(Markdown(markdown))


def equation(left: Any, right: Any) -> None:
    """Display `left = right`, where each side is LaTeX text or a SymPy expression."""
    sides = (side if isinstance(side, str) else sp.latex(side) for side in (left, right))
    say(f"$${' = '.join(sides)}$$")


def bound(error: float, floor: float = 1e-9) -> str:
    """The first power of ten above `error`, as mathematics.

    Rounding errors differ between processors, so nothing under `floor` is told apart.
    """
    size = abs(finite(error, "the error"))
    power = math.floor(math.log10(size)) + 1 if size >= floor else math.ceil(math.log10(floor))
    return f"$10^{{{power}}}$"


def parameter_table(model: Model) -> Table:
    """Each parameter with its meaning, its value and where that value came from."""
    about = model.about
    columns = {"meaning": about.meanings, "value": model.parameters, "origin": about.origins}
    columns = {title: entries for title, entries in columns.items() if entries}
    cells = [[entries.get(name) for entries in columns.values()] for name in model.parameters]
    rows = [
        [label(name), *(escape(cell) if isinstance(cell, str) else cell for cell in row)]
        for name, row in zip(model.parameters, cells, strict=True)
    ]
    return Table(["parameter", *columns], rows)
