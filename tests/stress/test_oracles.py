"""Each oracle accepts an answer that is known in closed form, and rejects a planted wrong one."""

import numpy as np
import pytest

from . import oracles
from .oracles import Wrong
from .reference import Reference

HUTCHINSON = {"x": "x*(1 - x(t - tau1))"}
# Equilibria at (0, 0), (2, 0) and (1, 1), with roots (−1 ± i√7)/8 at the last.
ROSENZWEIG = Reference({"x": "x*(1 - x/2) - x*y/(1 + x)", "y": "y*(x/(1 + x) - 1/2)"}, {})
STATES = np.array([[0.0, 0], [2, 0], [1, 1]])
ROOTS = np.array([-1 + 7**0.5 * 1j, -1 - 7**0.5 * 1j]) / 8
# The unit circle about (2, 2), of period 2π and with the multiplier exp(−4πa).
GAP = "a*(1 - (x - 2)^2 - (y - 2)^2)"
CIRCLE = {"x": f"{GAP}*(x - 2) - (y - 2)", "y": f"{GAP}*(y - 2) + (x - 2)"}
TIMES = np.linspace(0, 5, 11)


def delayed(lag):
    return Reference(HUTCHINSON, {"tau1": lag})


def ring(a):
    return Reference(CIRCLE, {"a": a})


def circle(radius=1.0, period=2 * np.pi):
    angles = np.linspace(0, 2 * np.pi, 257)
    return oracles.Cycle(period, 2 + radius * np.array([np.cos(angles), np.sin(angles)]).T)


def logistic(rate):
    states = 1 / (1 + 9 * np.exp(-rate * TIMES[:, None]))
    return delayed(0), lambda _: np.log([0.1]), TIMES, states


def first_delay(rate):
    """From a constant history the delayed equation is linear until t = τ."""
    states = 0.1 * np.exp(0.9 * rate * TIMES[:, None])
    return delayed(5), lambda _: np.log([0.1]), TIMES, states


def regime(reference, label, period=None):
    return reference, np.array([2.5, 2.0]), 100, label, period


ONE = np.ones(1)
ANSWERS = {
    "residual": (oracles.is_equilibrium, (ROSENZWEIG, STATES[2]), (ROSENZWEIG, STATES[2] + 1e-5)),
    "complete": (oracles.are_all_equilibria, (ROSENZWEIG, STATES), (ROSENZWEIG, STATES[:2])),
    "distinct": (
        oracles.are_all_equilibria,
        (ROSENZWEIG, STATES),
        (ROSENZWEIG, STATES[[0, 1, 2, 2]]),
    ),
    "roots": (
        oracles.are_rightmost_roots,
        (ROSENZWEIG, STATES[2], ROOTS),
        (ROSENZWEIG, STATES[2], ROOTS * 1.0001),
    ),
    "rightmost": (
        oracles.are_rightmost_roots,
        (ROSENZWEIG, STATES[0], np.array([1, -0.5])),
        (ROSENZWEIG, STATES[0], np.array([-0.5])),
    ),
    "stable": (oracles.has_stability, (delayed(1.4), ONE, True), (delayed(1.4), ONE, False)),
    "unstable": (oracles.has_stability, (delayed(1.7), ONE, False), (delayed(1.7), ONE, True)),
    "hopf": (oracles.has_root, (delayed(np.pi / 2), ONE, 1j), (delayed(1.571), ONE, 1j)),
    "solution": (oracles.is_solution, logistic(1), logistic(1.0001)),
    "delayed solution": (oracles.is_solution, first_delay(1), first_delay(1.0001)),
    "cycle": (oracles.is_cycle, (ring(1), circle()), (ring(1), circle(radius=1.01))),
    "period": (oracles.is_cycle, (ring(1), circle()), (ring(1), circle(period=6.35))),
    "cycle's stability": (
        oracles.cycle_has_stability,
        (ring(-0.1), circle(), False),
        (ring(-0.1), circle(), True),
    ),
    "fold of cycles": (
        oracles.cycle_bifurcates,
        (ring(0), circle(), "fold of cycles"),
        (ring(0.1), circle(), "fold of cycles"),
    ),
    "doubling": (
        oracles.cycle_bifurcates,
        (ring(0), circle(), "branch point of cycles"),
        (ring(0), circle(), "period doubling"),
    ),
    "exponent": (
        oracles.has_exponent,
        (ROSENZWEIG, STATES[2] + 0.1, 60, -1 / 8, 0),
        (ROSENZWEIG, STATES[2] + 0.1, 60, -1 / 16, 0),
    ),
    "steady": (oracles.has_regime, regime(ROSENZWEIG, "steady"), regime(ring(1), "steady")),
    **{
        label: (
            oracles.has_regime,
            regime(ring(1), "period-1", 2 * np.pi),
            regime(ring(1), label, 5),
        )
        for label in ("period-1", "chaotic", "extinct", "unbounded")
    },
}


@pytest.mark.parametrize("name", ANSWERS)
def test_an_oracle_tells_right_from_wrong(name):
    oracle, right, wrong = ANSWERS[name]
    oracle(*right)
    with pytest.raises(Wrong):
        oracle(*wrong)


def test_the_simulation_of_stability_does_not_rely_on_the_roots(monkeypatch):
    unstable = delayed(1.7)
    monkeypatch.setattr(unstable, "roots", lambda _: np.array([-0.03]))
    with pytest.raises(Wrong, match="grows"):
        oracles.has_stability(unstable, ONE, True)


def test_multipliers_of_a_delay_equation_at_rest_are_exponentials_of_its_roots():
    found = delayed(np.pi / 2).multipliers(lambda _: np.zeros(1), 2.0, np.array([True]))
    assert abs(found - np.exp(2j)).min() < 1e-4
