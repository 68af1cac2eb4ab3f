import pickle

import numpy as np
import pytest
import sympy as sp

from trophic import (
    AnalysisError,
    Model,
    characteristic_roots,
    equilibria,
    hopf_points,
    stability_conditions,
)


@pytest.mark.parametrize("n", range(1, 6))
def test_routh_hurwitz_agrees_with_the_roots(n):
    equations = {f"x{i}": f"x{i + 1}" for i in range(n - 1)}
    equations[f"x{n - 1}"] = " ".join(f"- a{n - i}*x{i}" for i in range(n))
    names = [f"a{k}" for k in range(1, n + 1)]
    conditions = stability_conditions(Model(equations, dict.fromkeys(names, 1)))
    decide = sp.lambdify(names, list(conditions))
    rng, outcomes = np.random.default_rng(n), set()
    for _ in range(200):
        pairs = rng.normal(-0.7, 1, n // 2) + 2j * rng.random(n // 2)
        roots = np.concatenate([pairs, pairs.conj(), rng.normal(-0.7, 1, n % 2)])
        outcomes.add(stable := roots.real.max() < 0)
        assert all(decide(*np.poly(roots).real[1:])) == stable
    assert outcomes == {True, False}


def test_conditions_at_an_equilibrium_are_in_parameters_alone():
    model = Model({"x": "x*(1 - x/K) - x*y/(1 + x)", "y": "y*(x/(1 + x) - 1/2)"}, {"K": 2})
    conditions = stability_conditions(model, equilibria(model)[-1])
    stable = [all(c.subs("K", K) for c in conditions) for K in (0.99, 1.01, 2.99, 3.01)]
    assert stable == [False, True, True, False]


def test_the_quasi_polynomial_vanishes_at_the_roots():
    model = Model(
        {"x": "x*(1 - x(t - a) - y)", "y": "y*(2*x(t - b) - 1 - y(t - a))"}, {"a": 0.7, "b": 1.1}
    )
    conditions = stability_conditions(model, equilibria(model)[-1])
    function = sp.lambdify(conditions.root, conditions.quasi_polynomial.subs(model.parameters))
    roots = characteristic_roots(model)
    assert np.abs(function(roots) / roots**2).max() < 1e-12
    with pytest.raises(AnalysisError, match="one named delay"):
        _ = conditions.delay


def test_hutchinson_in_symbols():
    model = Model({"x": "r*x*(1 - x(t - tau))"}, {"r": 2, "tau": 1})
    delay = stability_conditions(model, {"x": 1}).delay
    r = sp.Symbol("r")
    assert delay.explicit(delay.frequency_polynomial).subs(delay.omega, r).expand() == 0
    third = delay.explicit(delay.critical_delay).subs({delay.omega: 2, r: 2, delay.j: 2})
    assert float(third) == pytest.approx((np.pi / 2 + 4 * np.pi) / 2)


@pytest.mark.parametrize(
    "model",
    [
        Model.load("additional-food"),
        Model({"x": "v", "v": "1 - v/5 - x - b*x(t - tau)"}, {"b": 0.4, "tau": 1}),
        Model({"x": "x*(1 - x(t - tau) - y/2)", "y": "2*y*(1 - x/3 - y(t - tau))"}, {"tau": 1}),
    ],
    ids=["food", "switches", "squared exponential"],
)
def test_closed_form_delays_agree_with_the_general_search(model):
    near = equilibria(model)[-1].state
    expected = sorted(
        (c.first + j * c.spacing, c.omega, c.crossing)
        for c in stability_conditions(model).delay.critical_delays(near)
        for j in range(12)
        if c.first + j * c.spacing < 12
    )
    found = [(h.value, h.omega, h.crossing) for h in hopf_points(model, "tau", (0, 12), near)]
    assert len(found) > 1
    np.testing.assert_allclose(found, expected, rtol=1e-10)


def test_no_critical_delay_when_stable_at_every_delay():
    delay = stability_conditions(Model.load("additional-food")).delay
    assert delay.critical_delays(c=0.6, alpha=0, xi=0) == []


def test_delay_dependent_coefficients_have_no_explicit_formula():
    model = Model({"x": "9*exp(-tau)*x(t - tau) - x**2"}, {"tau": 1})
    with pytest.raises(AnalysisError, match="implicit"):
        stability_conditions(model).delay.critical_delays()


def test_forcing_that_is_switched_off_leaves_no_time():
    model = Model({"x": "x*(r*(1 + e*sin(t)) - x)"}, {"r": 2, "e": 0})
    assert stability_conditions(model, equilibria(model)[-1])[0].lhs == sp.Symbol("r")


def test_a_determinant_that_is_too_large_is_refused():
    everyone = " - ".join(f"x{j}" for j in range(8))
    with pytest.raises(AnalysisError, match="too large"):
        stability_conditions(Model({f"x{i}": f"{i} - x{i}**2 - {everyone}" for i in range(8)}))


def test_polynomials_print_in_falling_powers_and_are_otherwise_plain():
    equations = {"x": "y", "y": "z", "z": "-a*z - (b + c)*y - w*x(t - tau)"}
    conditions = stability_conditions(
        Model(equations, dict.fromkeys(["a", "b", "c", "w", "tau"], 1))
    )
    polynomial, root, (a, b, c, w) = conditions.polynomial, conditions.root, sp.symbols("a b c w")
    assert sp.latex(polynomial) == r"\lambda^{3} + a \lambda^{2} + \left(b + c\right) \lambda + w"
    assert str(conditions.quasi_polynomial).endswith("(b + c) + w*exp(-lambda*tau)")
    plain = root**3 + a * root**2 + (b + c) * root + w
    assert {plain} == {polynomial} == {pickle.loads(pickle.dumps(polynomial))}
    assert polynomial.subs(root, 0) == w
    assert sp.Poly(polynomial, root).all_coeffs() == [1, a, b + c, w]
    assert (polynomial - plain).expand() == 0
    delay = conditions.delay
    assert str(delay.explicit(delay.frequency_polynomial)).startswith("omega**6 + omega**4*")
