"""Equilibria and their characteristic roots."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Integral

import numpy as np
import sympy as sp

from trophic.analysis.closed_form import closed_form
from trophic.analysis.linear import Linearisation
from trophic.analysis.search import fills_face, singular_faces
from trophic.analysis.spectrum import NO_ROOTS, rightmost
from trophic.analysis.steady import find_equilibrium, linearise, survey
from trophic.errors import AnalysisError, InputError
from trophic.model.evaluate import Array
from trophic.model.model import Model, State
from trophic.results import Result, warn
from trophic.tables import Table, describe


@dataclass(frozen=True, repr=False, eq=False)
class Equilibrium(Result):
    """A steady state.

    Attributes:
        state: The value of each species.
        roots: Characteristic roots, rightmost first: every eigenvalue of an ODE, and at least
            six roots of a delay equation that has so many.
        stability: "stable", "unstable", "marginal" (the rightmost root is on the imaginary axis
            within rounding) or "not differentiable" (there is no Jacobian, and so no roots).
    """

    state: dict[str, float]
    roots: Array
    stability: str
    _model: Model = field(kw_only=True)

    @property
    def stable(self) -> bool | None:
        """Whether every root has a negative real part; None if there is no Jacobian."""
        return self.stability == "stable" if self.roots.size else None

    @cached_property
    def closed_form(self) -> dict[str, sp.Expr] | None:
        """Each species as a formula in the parameters, or None if a short search finds none."""
        model = self._model
        return closed_form(model.system, model.values, model.vector(self.state))

    def table(self) -> Table:
        return Equilibria([self]).table()


class Equilibria(Result, list[Equilibrium]):
    """A list of equilibria, those with fewest species first.

    Attributes:
        exhaustive: True if exact elimination proved that there are no others.
        singular: Where the equations are undefined, as the species that are zero there.
        notes: The above in words, and any continuum of equilibria.
    """

    def __init__(
        self,
        found: Iterable[Equilibrium],
        exhaustive: bool = True,
        singular: tuple[dict[str, float], ...] = (),
        notes: tuple[str, ...] = (),
    ) -> None:
        list.__init__(self, found)
        self.exhaustive, self.singular, self.notes = exhaustive, singular, notes

    def table(self) -> Table:
        rows = [[*e.state.values(), _leading_root(e), e.stability] for e in self]
        species = list(self[0].state) if self else []
        return Table([*species, "rightmost root", "stability"], rows, self.notes)


def _leading_root(equilibrium: Equilibrium) -> complex | None:
    if not equilibrium.roots.size:
        return None
    root = complex(equilibrium.roots[0])
    return 1j * root.imag if equilibrium.stability == "marginal" else root


def equilibria(model: Model) -> Equilibria:
    """All non-negative equilibria, those on the boundary included, with their stability.

    Rational models are solved by exact elimination, which misses none. If the model is not
    rational, or elimination takes more than a few seconds, a seeded numerical search takes over
    and the result's `exhaustive` is False.

    Raises:
        AnalysisError: The model depends on time, or its only equilibria form a continuum.
    """
    found = survey(model)
    singular = tuple(
        {model.species[i]: 0.0 for i in face} for face in singular_faces(model.system, model.values)
    )
    continua = [_continuum_note(model, x) for x in found.continua]
    if continua and not found.points:
        raise AnalysisError(continua[0])
    for note in continua:
        warn(note)
    notes = [f"The equations are singular (undefined) at {describe(at)}." for at in singular]
    if found.gap:
        notes.append(f"The search was numerical and is not exhaustive, because {found.gap}.")
    listed = [_classify(model, x) for x in found.points]
    return Equilibria(listed, not found.gap, singular, (*notes, *continua))


def _continuum_note(model: Model, x: Array) -> str:
    absent = {name: 0.0 for name, value in model.state(x).items() if value == 0}
    whole = absent and fills_face(model.system, model.values, x)
    place = (
        f"every state with {describe(absent)}"
        if whole
        else f"through {describe(model.state(x), 3)}"
    )
    return (
        f"A continuum of equilibria ({place}) is not listed. "
        "If a quantity is conserved, use it to eliminate a species."
    )


def _classify(model: Model, x: Array) -> Equilibrium:
    linear = Linearisation.at(model.system, x, model.values)
    if not np.isfinite(linear.blocks).all():
        return Equilibrium(model.state(x), NO_ROOTS, "not differentiable", _model=model)
    roots = rightmost(linear, max(6, linear.size))
    growth = roots[0].real
    stability = (
        "marginal" if abs(growth) <= linear.noise else "unstable" if growth > 0 else "stable"
    )
    return Equilibrium(model.state(x), roots, stability, _model=model)


def characteristic_roots(model: Model, near: State | None = None, count: int = 6) -> Array:
    """The rightmost roots of the characteristic equation at an equilibrium.

    Roots are refined to full precision, and the argument principle confirms that none to their
    right is missing. A repeated root is listed as often as it is repeated.

    Args:
        model: An autonomous model.
        near: A state close to the equilibrium. Left out, the one positive equilibrium.
        count: How many roots. Where delays play no part there are only as many as species.

    Returns:
        A complex array, rightmost first; of a conjugate pair, the upper root first.
    """
    if isinstance(count, bool) or not isinstance(count, Integral) or count < 1:
        raise InputError(f"count must be a whole number of at least 1, not {count!r}")
    return rightmost(linearise(model, find_equilibrium(model, near)), int(count))
