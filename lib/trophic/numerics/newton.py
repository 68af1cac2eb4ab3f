"""Newton's method for m equations in m + 1 unknowns, held to a plane.

Reference: Allgower & Georg (1990), Numerical Continuation Methods: An Introduction. Springer.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np

from trophic.arguments import Array


class Structured(Protocol):
    """A Jacobian that knows a better way to be solved than as a general matrix."""

    def solve_bordered(self, border: Array, right: Array) -> Array | None:
        """Solve with the row `border` below the Jacobian; None if that is singular."""


@dataclass(frozen=True, eq=False)
class Point:
    """A solution `z`, the direction of the curve there, and the length of step to try next.

    Attributes:
        jacobian: That of Newton's last iteration, which lay within the tolerance of `z`.
        curvature: The rate at which the tangent turns, if known; it improves the next prediction.
    """

    z: Array
    tangent: Array
    step: float
    jacobian: Any = None
    curvature: Array | None = None

    def reversed(self) -> "Point":
        return replace(self, tangent=-self.tangent)


@dataclass(frozen=True, eq=False)
class Problem:
    """Equations that vanish on a curve, and how finely to resolve it.

    Attributes:
        equations: Maps z to the residual (m) and its Jacobian (m, m + 1): dense, sparse or
            `Structured`. Either may be NaN where the equations are undefined.
        scale: The size of each unknown, or a function of z that gives it. Lengths and angles are
            those of z / scale.
        longest: The longest step.
        shortest: The step below which the curve is given up.
        turn: The largest angle between successive tangents, in radians.
        tolerance: The length of Newton step that counts as converged. That step is taken too, so
            the error left is about its square.
    """

    equations: Callable[[Array], tuple[Array, Any]]
    scale: Array | Callable[[Array], Array]
    longest: float = 0.05
    shortest: float = 1e-9
    turn: float = 0.3
    tolerance: float = 1e-9

    def scale_at(self, z: Array) -> Array:
        return self.scale(z) if callable(self.scale) else self.scale

    def correct(self, guess: Array, direction: Array, iterations: int = 8) -> Point | None:
        """The solution in the plane through `guess` at right angles to `direction`, or None.

        Its tangent points along `direction`. A coordinate axis holds that unknown fixed.
        """
        z, scale = np.array(guess, dtype=float), self.scale_at(guess)
        border, previous = unit(direction / scale) / scale, math.inf
        held = border.nonzero()[0] if np.count_nonzero(border) == 1 else slice(0)
        right = np.zeros((len(z), 2))
        right[-1, 1] = 1
        with np.errstate(all="ignore"):
            for _ in range(iterations):
                right[:-1, 0], jacobian = self.equations(z)
                solved = solve_bordered(jacobian, border, right, scale)
                if solved is None:
                    return None
                change, tangent = solved.T
                size, speed = length(change / scale), length(tangent / scale)
                if not (size <= 2 * previous and math.isfinite(size + speed)):
                    return None
                change[held] = 0
                z, previous = z - change, size
                if size <= self.tolerance:
                    return Point(z, tangent / speed, self.longest / 8, jacobian)
        return None

    def correct_all(self, guesses: Array, directions: Array, iterations: int = 8) -> Point | None:
        """As `correct` for each row, in one stack; None if any fails.

        The equations and the scale must accept such a stack, and the Jacobians be dense.
        """
        z, scale = guesses, self.scale_at(guesses)
        border, right = (directions / scale)[:, None], np.zeros((*z.shape, 2))
        right[:, -1, 1] = 1
        with np.errstate(all="ignore"):
            for _ in range(iterations):
                right[:, :-1, 0], jacobian = self.equations(z)
                matrix = np.concatenate([jacobian * scale[:, None], border], axis=1)
                sizes = np.abs(matrix).sum(axis=2, keepdims=True)
                try:
                    solved = np.linalg.solve(matrix / sizes, right / sizes)
                except np.linalg.LinAlgError:
                    return None
                if not np.isfinite(solved).all():
                    return None
                z = z - solved[..., 0] * scale
                if np.abs(solved[..., 0]).max() <= self.tolerance:
                    return Point(z, unit(solved[..., 1]) * scale, self.longest / 8)
        return None


def length(vector: Array) -> Any:
    """The length of a vector, or a column of the lengths of rows."""
    if vector.ndim == 1:
        return math.sqrt(vector @ vector)
    return np.sqrt((vector**2).sum(axis=-1, keepdims=True))


def unit(vector: Array) -> Array:
    return vector / length(vector)


def solve_bordered(jacobian: Any, border: Array, right: Array, scale: Array) -> Array | None:
    """Solve with the row `border` below `jacobian`; None if that is singular or undefined.

    Rows and columns are brought to equal size, so that pivoting does not depend on units.
    """
    if hasattr(jacobian, "solve_bordered"):
        return jacobian.solve_bordered(border, right)
    if not isinstance(jacobian, np.ndarray):
        return _solve_sparse(jacobian, border, right, scale)
    matrix = np.concatenate([jacobian, border[None]]) * scale
    sizes = np.abs(matrix).sum(axis=1, keepdims=True)
    try:
        return np.linalg.solve(matrix / sizes, right / sizes) * scale[:, None]
    except np.linalg.LinAlgError:
        return None


def _solve_sparse(jacobian: Any, border: Array, right: Array, scale: Array) -> Array | None:
    from scipy import sparse
    from scipy.sparse.linalg import splu

    matrix = sparse.vstack([jacobian, border[None]], "csr") @ sparse.diags_array(scale)
    weights = 1 / np.asarray(abs(matrix).sum(axis=1)).ravel()
    if not (np.isfinite(weights).all() and weights.all()):
        return None
    try:
        factors = splu((sparse.diags_array(weights) @ matrix).tocsc())
    except RuntimeError:
        return None
    return factors.solve(right * weights[:, None]) * scale[:, None]
