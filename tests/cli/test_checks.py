"""Each check passes on a right answer, and fails on a slightly wrong one."""

from dataclasses import replace

import pytest

from trophic import Model, dispersion, equilibria, hopf_points, simulate
from trophic.cli import checks
from trophic.spatial import Dispersion


@pytest.mark.parametrize("name", ["rosenzweig", "blowflies", "subcritical", "plankton"])
def test_roots(folder, name):
    model = Model.load(f"{name}.toml")
    for found in equilibria(model):
        assert checks.check_root(model, found).passed
        wrong = checks.check_root(model, replace(found, roots=found.roots * 1.02))
        assert not wrong.passed
        assert "FAILED" in repr(wrong)


@pytest.mark.parametrize(
    ("name", "parameter", "bounds", "near"),
    [("blowflies", "tau", (0, 5), None), ("subcritical", "mu", (-1, 1), {"x": 0, "y": 0})],
)
def test_cycles(folder, name, parameter, bounds, near):
    model = Model.load(f"{name}.toml")
    (hopf,) = hopf_points(model, parameter, bounds, near)
    assert checks.check_cycle(model, hopf).passed
    for factor in (1.1, -1):
        wrong = replace(hopf, _form=replace(hopf.normal_form, c1=factor * hopf.c1))
        assert not checks.check_cycle(model, wrong).passed


def test_a_false_equilibrium_fails_though_its_roots_are_right():
    model = Model({"x": "-x + 0.1*(1 - x)*exp(y)", "y": "-2*y + 0.5*(1 - x)*exp(y)"})
    (true,) = equilibria(model)
    assert checks.check_equilibria(model, [true]).passed
    # The Jacobian is huge here, so that a Newton step is tiny, and yet the rates are not zero.
    false = replace(true, state={"x": 1 - 4e-13, "y": 30.85})
    near_miss = replace(true, state={**true.state, "x": 1.00001 * true.state["x"]})
    for wrong in (false, near_miss):
        assert not checks.check_equilibria(model, [true, wrong]).passed
        assert "gains and losses" in repr(checks.check_root(model, wrong))


def test_roots_in_any_units():
    model = Model({"x": "1e-6*x*(1 - x/1e-9)"})
    assert [checks.check_root(model, found).passed for found in equilibria(model)] == [True, True]


def test_waves(folder, monkeypatch):
    model = Model.load("brusselator.toml")
    relation = dispersion(model)
    for wavenumber in (0.1, relation.wavenumber, 3):
        assert checks.check_wave(model, relation.state, wavenumber).passed
    right = Dispersion.__call__
    monkeypatch.setattr(Dispersion, "__call__", lambda self, k: 1.02 * right(self, k))
    assert not checks.check_wave(model, relation.state, relation.wavenumber).passed


@pytest.mark.parametrize(
    ("name", "change"), [("seasonal", {"A": 0.52}), ("blowflies", {"tau": 3.1})]
)
def test_solutions(folder, name, change):
    model = Model.load(f"{name}.toml")
    solution = simulate(model, dict.fromkeys(model.species, 100), (0, 60))
    assert checks.check_solution(model, solution).passed
    assert not checks.check_solution(model.with_parameters(**change), solution).passed


def test_a_root_of_zero_under_a_strong_quadratic_term():
    model = Model({"x": "17*x^2*(1 - x/30)/(x + 0.1) - x*y", "y": "y*(x - 12)/5"})
    origin = equilibria(model)[0]
    assert checks.check_root(model, origin).passed
    assert not checks.check_root(model, replace(origin, roots=origin.roots + 0.01)).passed


def test_a_neutral_wave_on_a_state_that_is_unstable_by_itself():
    equations = {"u": "2 - 10*u + u^2*v", "v": "9*u - u^2*v"}
    model, state = Model(equations, diffusion={"u": "1", "v": "8"}), {"u": 2, "v": 4.5}
    # A root of det(J − k²D) = 8k⁴ − 60k² + 4, where the trace is negative.
    neutral = ((60 + 3472**0.5) / 16) ** 0.5
    assert checks.check_wave(model, state, neutral).passed


def test_a_cycle_too_unstable_to_simulate_for_a_whole_turn():
    shrink = "(mu - x^2 - y^2)"
    equations = {"x": f"x*{shrink} - y", "y": f"y*{shrink} + x", "z": "6*z + x^2"}
    model = Model(equations, {"mu": -0.5}, signed=["x", "y", "z"])
    (hopf,) = hopf_points(model, "mu", (-1, 1), dict.fromkeys("xyz", 0))
    assert checks.check_cycle(model, hopf).passed


def test_a_solution_that_is_sampled_at_a_switch():
    model = Model({"x": "heaviside(t - 50.382) - x/100"})
    assert checks.check_solution(model, simulate(model, {"x": 1}, 200)).passed
