"""Families of cycles at the ends of their range."""

import pytest

import trophic as tr

# Cycles of radius r exist where p = r⁴ − 2r², so two meet in a fold at p = −1.
GROWTH = "(p + 2*(x^2 + y^2) - (x^2 + y^2)^2)"
RINGS = tr.Model({"x": f"{GROWTH}*x - y", "y": f"{GROWTH}*y + x"}, {"p": -0.5}, signed=["x", "y"])


def test_a_family_that_returns_to_the_end_it_left_has_two_cycles_there():
    diagram = tr.bifurcation_diagram(RINGS, "p", (-2, -0.75), start={"x": 2, "y": 0})
    assert len(diagram.cycles) == 1
    squares = sorted(orbit.maximum["x"] ** 2 for orbit in diagram.at(-0.75).cycles)
    assert squares == pytest.approx([0.5, 1.5])
