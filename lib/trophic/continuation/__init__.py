"""Whole bifurcation diagrams in one parameter, and bifurcation curves in two."""

from trophic.continuation.curve import Curve, CurvePoint, Curves
from trophic.continuation.curves import bifurcation_curves
from trophic.continuation.diagram import bifurcation_diagram
from trophic.continuation.result import Diagram, EquilibriumBranch, Section, SpecialPoint

__all__ = [
    "Curve",
    "CurvePoint",
    "Curves",
    "Diagram",
    "EquilibriumBranch",
    "Section",
    "SpecialPoint",
    "bifurcation_curves",
    "bifurcation_diagram",
]
