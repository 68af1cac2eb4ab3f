"""`Model.evaluate`, and the switches `heaviside` and `mod`."""

import numpy as np
import pytest
import sympy as sp

import trophic as tr

MODEL = tr.Model(
    {"x": "x*(1 - x/K) - f*y", "y": "f(t - τ)*y - d*y"},
    {"K": 2, "d": 0.5, "τ": 0},
    definitions={"f": "x/(1 + x)"},
)
INSIDE = tr.equilibria(MODEL)[-1]


def test_a_formula_at_an_equilibrium():
    assert MODEL.evaluate("f*y", INSIDE) == pytest.approx(0.5)
    assert MODEL.evaluate(MODEL.rhs, at=INSIDE) == pytest.approx({"x": 0, "y": 0})
    assert MODEL.evaluate("K > 2*x + 1", INSIDE) is False


def test_the_equilibrium_moves_with_arrays_of_parameters():
    capacity, death = np.meshgrid([2.0, 3.0, 4.0], [0.3, 0.5])
    prey = death / (1 - death)
    found = MODEL.evaluate("y", INSIDE, K=capacity, d=death)
    assert found == pytest.approx((1 + prey) * (1 - prey / capacity))
    assert MODEL.evaluate("x", INSIDE, K=[2, 3]) == pytest.approx([1, 1])
    assert MODEL.evaluate("x", INSIDE.state, d=[0.1, 0.2]) == pytest.approx([1, 1])


def test_matrices_conditions_and_other_symbols():
    jacobian = sum(MODEL.jacobians().values(), sp.zeros(2))
    traces = np.trace(MODEL.evaluate(jacobian, INSIDE, K=[2, 3, 4]), axis1=1, axis2=2)
    assert np.sign(traces.round(12)).tolist() == [-1, 0, 1]
    conditions = tr.stability_conditions(MODEL)
    assert MODEL.evaluate(conditions, INSIDE) == [True, True]
    root = {conditions.root.name: INSIDE.roots[0]}
    assert abs(MODEL.evaluate(conditions.polynomial, INSIDE, **root)) < 1e-12


@pytest.mark.parametrize(
    ("formula", "values", "message"),
    [
        ("x", {}, "needs a value for x"),
        ("K", {"k": 1}, "did you mean 'K'"),
        ("sqrt(d - K)", {}, "undefined"),
        ("K", {"K": [1, 2], "d": [1, 2, 3]}, "differ in shape"),
        ("x", {"x": "2*x"}, "needs a value for x"),
        ("x", {"x": None}, "must be a number"),
        (None, {}, "must be text"),
    ],
)
def test_refusals(formula, values, message):
    with pytest.raises(tr.InputError, match=message):
        MODEL.evaluate(formula, **values)


def test_an_equilibrium_without_a_formula_is_not_silently_held_still():
    model = tr.Model({"x": "a - x^5 - x - sin(x)"}, {"a": 1})
    with pytest.raises(tr.InputError, match="no closed form"):
        model.evaluate("x", tr.equilibria(model)[0], a=[1, 2])


def test_switches():
    t = np.array([-0.25, 0, 0.25, 1, 2.75])
    assert MODEL.evaluate("mod(t,1)", t=t) == pytest.approx([0.75, 0, 0.25, 0, 0.75])
    assert MODEL.evaluate("heaviside(t)", t=t).tolist() == [0, 1, 1, 1, 1]


def test_derivatives_of_a_remainder():
    model = tr.Model({"x": "mod(x^2, p)"}, {"p": 2})
    assert model.system.jacobians(np.array([2.5]), model.values).item() == 5
    assert model.system.parameter_rates(0, np.array([2.5]), model.values)[0].item() == -3


def test_the_users_name_wins_over_a_built_in_one():
    model = tr.Model({"x": "mod*heaviside(x)"}, {"mod": 3}, definitions={"heaviside(u)": "u^2"})
    assert model.evaluate(model.rhs["x"], x=2) == 12
