"""Finding equilibria as arrays: all of them, or the one that a caller means by `near`."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from trophic.analysis.budget import within
from trophic.analysis.elimination import eliminate
from trophic.analysis.linear import Linearisation
from trophic.analysis.search import distinct, fills_face, search
from trophic.errors import AnalysisError
from trophic.model.evaluate import Array
from trophic.model.model import Model, State
from trophic.model.system import System
from trophic.results import warn
from trophic.tables import describe

EXACT_SECONDS = 4.0
MAX_EXACT_SPECIES = 8


@dataclass(frozen=True)
class Survey:
    """Isolated equilibria, a point of each continuum, and why more may exist ("" if none do)."""

    points: tuple[Array, ...]
    continua: tuple[Array, ...]
    gap: str


def require_autonomous(model: Model) -> None:
    if not isinstance(model, Model):
        raise AnalysisError(f"expected a Model, not {type(model).__name__}; see Model.load")
    if not model.autonomous:
        raise AnalysisError(
            "the equations depend on time t, so there are no equilibria to analyse; "
            "set the forcing's amplitude to 0, or simulate instead"
        )


def survey(model: Model, positive: bool = False) -> Survey:
    """The non-negative (or only the positive) equilibria, exactly if possible."""
    require_autonomous(model)
    return _survey(model.system, tuple(model.values), positive)


@lru_cache(maxsize=64)
def _survey(system: System, parameters: tuple[float, ...], positive: bool) -> Survey:
    values, exact = np.array(parameters), None
    if len(system.species) <= MAX_EXACT_SPECIES:
        exact = within(EXACT_SECONDS, lambda: eliminate(system, values, positive))
    points, gap = exact or ([], "the equations are too large for exact elimination")
    continua: list[Array] = []
    if gap:
        found, continua = search(system, values, positive)
        filled = [x for x in continua if fills_face(system, values, x)]

        def apart(x: Array) -> bool:
            return not any(x is not face and np.all(face[x > 0]) for face in filled)

        points, continua = [*filter(apart, distinct(points + found))], [*filter(apart, continua)]
    points.sort(key=lambda x: (np.count_nonzero(x), tuple(x == 0), tuple(x)))
    return Survey(tuple(points), tuple(continua), gap)


def newton(system: System, values: Array, guess: Array, iterations: int = 12) -> Array | None:
    """The equilibrium that Newton's method reaches from `guess`, or None."""
    x = np.array(guess, dtype=float)
    for _ in range(iterations):
        residual, jacobian = system.field(x, values), system.jacobians(x, values).sum(axis=0)
        if not residual.any():
            return x
        if not (np.isfinite(residual).all() and np.isfinite(jacobian).all()):
            return None
        step = solve(jacobian, residual)
        x -= step
        reference = max(np.abs(x).max(), np.abs(guess).max())
        size = np.abs(x) + 1e-3 * reference
        if np.all(np.abs(step) <= 1e-10 * size):
            # A singular Jacobian also gives a short step, at a point that solves nothing.
            if np.any(np.abs(residual) > 1e-8 * (np.abs(jacobian) @ size)):
                return None
            tiny = np.abs(x) <= 1e-14 * reference
            absent = np.where(tiny, 0.0, x)
            return x if system.field(absent, values)[tiny].any() else absent
    return None


def solve(matrix: Array, right: Array) -> Array:
    """matrix⁻¹ right, or the least-squares answer if the matrix is singular."""
    try:
        return np.linalg.solve(matrix, right)
    except np.linalg.LinAlgError:
        return np.linalg.lstsq(matrix, right)[0]


def find_equilibrium(model: Model, near: State | None) -> Array:
    """The equilibrium closest to `near`, or without it the one positive equilibrium."""
    require_autonomous(model)
    if near is None:
        found = survey(model, positive=True)
        if len(found.points) == 1 and not found.continua:
            return found.points[0].copy()
        how_many = "infinitely many" if found.continua else len(found.points) or "no"
        raise AnalysisError(
            f"the model has {how_many} positive equilibria, so pass near={{…}} to choose one. "
            + _listing(model)
        )
    guess = model.vector(getattr(near, "state", near), "near")
    x = newton(model.system, model.values, guess, iterations=60)
    if x is not None and np.all(np.abs(x - guess) <= 0.2 * np.abs(guess) + 1e-3 * np.abs(x).max()):
        return x
    # Newton's method went far, so it may have passed a closer equilibrium.
    candidates = list(survey(model).points)
    if x is not None and not any(np.allclose(x, other, rtol=1e-6) for other in candidates):
        candidates.append(x)
    if not candidates:
        raise AnalysisError(
            f"no equilibrium near {describe(model.state(guess))}. {_listing(model)}"
        )
    extent = np.abs(candidates).max(axis=0)
    extent = np.where(extent > 0, extent, extent.max() or 1.0)
    distances = np.linalg.norm((candidates - guess) / extent, axis=1)
    closest = candidates[distances.argmin()]
    if len(candidates) > 1 and distances.min() > 0.5 * np.sort(distances)[1]:
        message = f"no equilibrium is clearly closest to near; using {_show(model, closest)}. "
        warn(message + _listing(model))
    return closest.copy()


def linearise(model: Model, x: Array) -> Linearisation:
    """The linearisation at the equilibrium `x`, or an error if there is none."""
    linear = Linearisation.at(model.system, x, model.values)
    if not np.isfinite(linear.blocks).all():
        name = model.species[np.argwhere(~np.isfinite(linear.blocks))[0, 1]]
        raise AnalysisError(
            f"the equation for {name} has no derivative at {_show(model, x)}, so linear "
            "stability says nothing there; simulate instead"
        )
    return linear


def _show(model: Model, x: Array) -> str:
    return f"({describe(model.state(x))})"


def _listing(model: Model) -> str:
    found = survey(model)
    listed = [_show(model, x) for x in found.points[:12]] + ["…"] * (len(found.points) > 12)
    listed += [f"a continuum through {_show(model, x)}" for x in found.continua]
    kind = "A numerical search found" if found.gap else "The non-negative equilibria are"
    return f"{kind}: {'; '.join(listed) or 'none'}"
