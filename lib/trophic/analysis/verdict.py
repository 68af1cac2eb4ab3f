"""Whether an equilibrium is stable, without locating roots where counting them is enough."""

import numpy as np

from trophic.analysis.counting import census
from trophic.analysis.linear import Linearisation
from trophic.analysis.spectrum import rightmost

# Roots within this fraction of the fastest rate from the imaginary axis are located in full.
MARGIN = 1e-6


def stability_of(linear: Linearisation) -> str:
    """One of "stable", "unstable", "marginal" and "not differentiable"."""
    if not np.isfinite(linear.blocks).all():
        return "not differentiable"
    margin = MARGIN * float(linear.scale(0))
    if margin > linear.noise and (side := _side(linear, margin)):
        return "unstable" if side > 0 else "stable"
    growth = rightmost(linear, 1)[0].real
    return "marginal" if abs(growth) <= linear.noise else "unstable" if growth > 0 else "stable"


def _side(linear: Linearisation, margin: float) -> int:
    """1 if a root is right of `margin`, −1 if all are left of −`margin`, and otherwise 0."""
    if not linear.longest:
        growth = np.linalg.eigvals(linear.jacobian).real.max()
        return int(growth > margin) - int(growth < -margin)
    # det Δ is positive far along the real axis, so a negative value shows a real root beyond it.
    if np.linalg.slogdet(linear.matrix(margin))[0] < 0:
        return 1
    return max(_count(p, margin) if p.longest else _side(p, margin) for p in linear.parts())


def _count(linear: Linearisation, margin: float) -> int:
    if census(linear, -margin).count == 0:
        return -1
    right = census(linear, margin)
    return int(right.count > 0 and right.edge == margin)
