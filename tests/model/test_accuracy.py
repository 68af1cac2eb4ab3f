"""Values and derivatives keep their relative accuracy near zero, against 400-digit arithmetic."""

import mpmath
import numpy as np
import pytest
import sympy as sp

from trophic import Model

VALUES = {"a": 0.7, "k": 2.5, "n": 3.0}
FORMULAS = [
    "1 - exp(-x/0.1)",
    "0.6*(1 - exp(-a*x))*y",
    "a*y - a*y*exp(-x)",
    "0.5*(exp(a*x) - 1) + x*y",
    "1 - exp(-x - a*x*y)",
    "y*(1 - exp(-a*x/y))",
    "1 - exp(-a*x^n)",
    "1 - exp(-sqrt(x))",
    "exp(-x) - exp(-k*x)",
    "1 - 2^(-x)",
    "log(1 + x/k)",
    "log((k + x)/k)",
    "log(k + x) - log(k)",
    "log(x/(x + y))",
    "1 - k/(k + x)",
    "x/(x + y) - 1",
    "a*x/(k + x) - y",
    "1 - 1/(1 + a*x^2)",
    "1 - (1 + a*x/k)^(-k)",
    "1 - (k/(k + x))^a",
    "1 - (1 - x)^n",
    "(1 + x)^2 - 1",
    "sqrt(k^2 + x) - sqrt(k^2)",
    "1 - cos(x/100)",
    "tanh(x - a) + tanh(a)",
    "1/(1 + exp(a - x)) - 1/(1 + exp(a))",
    "1 - exp(-x(t - 1))",
]


@pytest.mark.parametrize("formula", FORMULAS)
def test_a_formula_and_its_slope_are_accurate_at_every_scale(formula):
    model = Model({"x": formula, "y": "0"}, VALUES)
    system = model.system
    rate = system.at_rest(system.rhs[0])
    symbols = [*system.states[0], *system.params]
    exact = sp.lambdify(symbols, [rate, rate.diff(symbols[0])], "mpmath")
    for x in (1e-80, 1e-20, 1e-12, 1e-6, 0.3, 0.8, 3.0):
        state = np.array([x, 1.3])
        with mpmath.workdps(400):
            value, slope = map(float, exact(*map(mpmath.mpf, [*state, *model.values])))
        assert system.field(state, model.values)[0] == pytest.approx(value, rel=1e-12, abs=0)
        found = system.jacobians(state, model.values).sum(axis=0)[0, 0]
        assert found == pytest.approx(slope, rel=1e-12, abs=0)


def test_a_difference_of_exponentials_stays_accurate_far_from_zero():
    model = Model({"x": "exp(-x) - exp(-2*x)"})
    assert model.evaluate(model.rhs["x"], x=600) == pytest.approx(np.exp(-600), rel=1e-12, abs=0)


def test_a_parameter_at_zero_makes_nothing_undefined():
    model = Model({"x": "1 - k/(k + x) + (1 - exp(-k*x))"}, {"k": 0})
    assert model.system.field(np.array([2.0]), model.values)[0] == 1
