"""Diagrams of models whose rates are 0/0 where several species vanish together."""

import pytest

import trophic as tr


def test_a_branch_that_runs_into_an_undefined_state_meets_no_other_there():
    equations = {"x": "x^2*(1 - x)/(x + A) - x*y/(1 + x + y)", "y": "y*(1 - y/(4*x))"}
    diagram = tr.bifurcation_diagram(tr.Model(equations, {"A": 0.2}), "A", (0.1, 0.6), cycles=False)
    # With y = 4x, the prey balances where A = (1 − x)(1 + 5x)/4 − x, which is 1/4 at x = 0.
    assert [point.kind for point in diagram.points if point.kind != "fold"] == []
    assert [point.state for point in diagram.at(0.4).equilibria] == [
        pytest.approx({"x": 1, "y": 0})
    ]


def test_a_forced_run_that_collapses_on_to_an_undefined_state_gives_no_cycle():
    equations = {"S": "(1 + sin(t)/5)*S*(1 - S - I) - b*S*I/(S + I)", "I": "b*S*I/(S + I) - 2*I"}
    model, start = tr.Model(equations, {"b": 5}), {"S": 0.5, "I": 0.1}
    diagram = tr.bifurcation_diagram(model, "b", (4, 6), start=start)
    assert all(orbit.maximum["S"] > 0.01 for family in diagram.cycles for orbit in family)
    assert any("0/0" in note for note in diagram.notes)
