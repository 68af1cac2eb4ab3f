import numpy as np
import pytest

from trophic import AnalysisError, Model
from trophic.spatial import (
    Grid,
    amplitude_equations,
    dispersion,
    pattern_branch,
    simulate_pattern,
    turing_threshold,
)

REST = {"u": 2, "v": 1.5, "w": 10}


def closed_growth(b, k):
    """The closed Brusselator's growth rates, by hand: 6u + B/u = 13.5 at rest."""
    u = max(np.roots([6, -13.5, b]))
    jacobian = np.array([[b - 1, u**2, 0.2], [-b, -(u**2), 0], [1, 0, -0.2]])
    matrices = jacobian - np.multiply.outer(np.square(k), np.diag([1, 16, 100]))
    return np.linalg.eigvals(matrices).real.max(axis=-1)


def test_a_conserved_total_is_no_instability(closed):
    assert dispersion(closed, REST).state == pytest.approx(REST)
    assert dispersion(closed, REST).kind == "Turing"
    calm = dispersion(closed.with_parameters(B=1.5), REST)
    assert (calm.kind, calm.growth, calm.wavenumber) == ("stable", 0, 0)


def test_threshold_of_a_closed_model(closed):
    point = turing_threshold(closed, "B", (1.5, 3), REST)
    k = point.wavenumber * np.linspace(0.5, 1.5, 101)
    assert closed_growth(point.value, k).argmax() == 50
    assert closed_growth(point.value, k).max() == pytest.approx(0, abs=1e-10)
    above, below = (closed_growth(point.value + step, k[50]) for step in (1e-5, -1e-5))
    assert point.slope == pytest.approx((above - below) / 2e-5, rel=1e-6)
    assert point.onset
    assert sum(point.state.values()) == pytest.approx(13.5)
    with pytest.raises(AnalysisError, match="conserve a total"):
        amplitude_equations(closed, point)


def test_patterns_of_a_closed_model_keep_its_total(closed):
    grid = Grid(4, 30)
    branch = pattern_branch(closed, "B", (1.5, 3), grid, near=REST)
    assert sum(branch.fields.values()).mean(axis=1) == pytest.approx(13.5)
    assert branch.stable[-1]
    start = {"u": 2 + 0.1 * np.cos(np.pi * grid.coordinates[0] / 4), "v": 1.5, "w": 10}
    settled = simulate_pattern(closed, grid, 1e4, start, steady=1e-10)
    assert settled.final["u"] == pytest.approx(branch["u"][-1], rel=1e-7)


def test_signed_variables_rest_and_pattern_below_zero():
    equations = {"v": "(v + 2) - (v + 2)^3 - (w + 3)", "w": "3*(v + 2) - 2*(w + 3)"}
    model = Model(equations, {"D": 20}, {"v": 1, "w": "D"}, signed=["v", "w"])
    point = turing_threshold(model, "D", (1, 30))
    # det = D k⁴ − (D − 2) k² + 1 has a double root where (D − 2)² = 4D.
    assert point.value == pytest.approx(4 + 12**0.5)
    assert point.state == pytest.approx({"v": -2, "w": -3})
    run = simulate_pattern(model, Grid(5, 40), 200)
    assert run.final["v"].max() < 0
    assert np.ptp(run.final["v"]) > 1


def test_a_kink_gets_no_verdict():
    equations = {"u": "1 - u + 1.5*max(u - 1, 0)", "v": "u - v"}
    with pytest.raises(AnalysisError, match="u has no derivative"):
        dispersion(Model(equations, diffusion={"u": 1, "v": 1}), {"u": 1, "v": 1})
