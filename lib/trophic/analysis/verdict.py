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
    parts = linear.parts() if linear.longest else [linear]
    margin = MARGIN * float(linear.scale(0))
    sides = [_side(part, margin) for part in sorted(parts, key=lambda part: part.longest)]
    if max(sides) != 0 and margin > linear.noise:
        return "unstable" if max(sides) > 0 else "stable"
    growth = rightmost(linear, 1)[0].real
    return "marginal" if abs(growth) <= linear.noise else "unstable" if growth > 0 else "stable"


def _side(linear: Linearisation, margin: float) -> int:
    """1 if a root is right of `margin`, −1 if all are left of −`margin`, and otherwise 0."""
    if not linear.longest:
        growth = np.linalg.eigvals(linear.jacobian).real.max()
        return int(growth > margin) - int(growth < -margin)
    if census(linear, -margin).count == 0:
        return -1
    right = census(linear, margin)
    return int(right.count > 0 and right.edge == margin)
