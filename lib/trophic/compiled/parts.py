"""The two kinds of function that a kernel may call, beside a few of Python's own."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Marked:
    function: Callable[..., Any]
    is_intrinsic: bool


def part(function: Callable[..., Any]) -> Any:
    """Mark a piece of a kernel, which is translated afresh wherever it is called."""
    return Marked(function, is_intrinsic=False)


def intrinsic(function: Callable[..., Any]) -> Any:
    """Mark a function that writes instructions. Callers omit its first argument, the builder."""
    return Marked(function, is_intrinsic=True)
