"""Periodic orbits by collocation, their Floquet multipliers and their branches."""

from trophic.cycles.branch import CycleBranch, cycle_branch, periodic_orbit
from trophic.cycles.family import CycleBifurcation
from trophic.cycles.orbit import PeriodicOrbit

__all__ = ["CycleBifurcation", "CycleBranch", "PeriodicOrbit", "cycle_branch", "periodic_orbit"]
