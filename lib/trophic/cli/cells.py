"""Notebook cells. Text from a model file enters code only through `literal`."""

import keyword
from collections.abc import Mapping
from textwrap import indent
from typing import Any

import nbformat

from trophic.display import label

Cell = nbformat.NotebookNode
_WIDTH = 72


def prose(*paragraphs: str) -> Cell:
    return nbformat.v4.new_markdown_cell("\n\n".join(paragraphs))


def in_words(state: Mapping[str, float]) -> str:
    return ", ".join(f"{label(name)} = {value:.4g}" for name, value in state.items())


def code(*lines: str, folded: bool = False) -> Cell:
    """A code cell; `folded` hides its source, as the book does for plotting."""
    metadata = {"tags": ["hide-input"], "jupyter": {"source_hidden": True}} if folded else {}
    return nbformat.v4.new_code_cell("\n".join(lines), metadata=metadata)


def figure(*lines: str, caption: str, alt: str) -> Cell:
    return code(
        *lines, f"display.show(\n    {literal(caption)},\n    alt={literal(alt)},\n)", folded=True
    )


def checked(call: str) -> Cell:
    """A cell that shows a check and stops the notebook if it fails."""
    return code(f"check = {call}", "assert check.passed, check", "check")


def literal(value: Any) -> str:
    """Text, a number, or a mapping or tuple of them, as source for that value and no more."""
    if isinstance(value, Mapping):
        return bracketed("{", [f"{literal(k)}: {literal(v)}" for k, v in value.items()], "}")
    if isinstance(value, tuple):
        return bracketed("[", list(map(literal, value)), "]")
    if not isinstance(value, str):
        return repr(float(value)).removesuffix(".0")
    # repr also escapes the line breaks of Unicode, at which IPython would look for commands.
    quoted = repr(value)
    return quoted if '"' in value else f'"{quoted[1:-1]}"'


def bracketed(opening: str, items: list[str], closing: str) -> str:
    """`items` on one line if they fit, and otherwise one to a line."""
    if len(line := ", ".join(items)) <= _WIDTH and "\n" not in line:
        return opening + line + closing
    return f"{opening}\n" + indent("".join(f"{item},\n" for item in items), "    ") + closing


def with_value(name: str, source: str) -> str:
    """Source for the model with one parameter changed; `lambda` cannot be a keyword argument."""
    if name.isascii() and name.isalnum() and not keyword.iskeyword(name):
        return f"model.with_parameters({name}={source})"
    return f"model.with_parameters(**{{{literal(name)}: {source}}})"
