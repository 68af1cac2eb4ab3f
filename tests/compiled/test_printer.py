"""Compiled formulae against mpmath."""

import ctypes

import mpmath
import numpy as np
import pytest
import sympy as sp

from trophic import Model
from trophic.compiled.printer import Routine

WIDTH = 32


def compare(formula, xs, ys, rel):
    model = Model({"x": formula, "y": "0"}, {"a": 0.3, "n": 2.5})
    system, (rate, _) = model.system, model.system.rhs
    routine = Routine(system.params, [system.states[0]], [[rate]], WIDTH)
    constants = routine.constants(np.tile(model.values[:, None], WIDTH))
    arrays = constants, np.array([xs, ys], dtype=float), np.zeros(WIDTH)
    ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 3)(routine.code.address)(
        *(a.ctypes.data for a in arrays)
    )
    exact = sp.lambdify([*system.states[0], *system.params], rate, "mpmath")
    with mpmath.workdps(600):
        wanted = [
            float(exact(*map(mpmath.mpf, (x, y, *model.values))))
            for x, y in zip(xs, ys, strict=True)
        ]
    assert arrays[2] == pytest.approx(wanted, rel=rel, abs=0)


@pytest.mark.parametrize(
    "formula",
    [
        "1 - exp(-x/a)",
        "log(1 + a*x)",
        "1 - a/(a + x)",
        "sqrt(1 + x) - 1",
        "a*x*y/(x + a*y)",
        "x*y/(x + y)**2",
        "x**2*y/(x**2 + a*y**2)",
        "y*x**n/(x**n + y**n)",
        "y**2/x",
        "x*y/(x + y**a)",
    ],
)
def test_relative_accuracy_holds_down_to_the_floor(formula):
    xs = np.geomspace(1e-200 if "y**a" in formula else 1e-279, 10, WIDTH)
    compare(formula, xs, xs * np.random.default_rng(0).uniform(0.1, 10, WIDTH), 1e-12)


@pytest.mark.parametrize(
    "formula",
    [
        "x**3/y**2 + abs(x)**1.5 + abs(y)**-0.5 + abs(x)**y + x**12",
        "max(x, y, a) + 3*min(x, y) + heaviside(x - y)",
        "tan(x) + tan(pi/2 - y) + atan(y) + asin(x/9) + acos(y/9) + sinh(x) + cosh(y) + tanh(x*y)",
        "mod(x, y)",
    ],
)
def test_each_function(formula):
    compare(formula, *np.random.default_rng(1).uniform(-4, 4, (2, WIDTH)), 1e-13)


def test_the_edges_of_mod_and_heaviside():
    multiples = 0.1 * np.arange(-16, 16)
    compare("mod(x, y)", multiples, np.full(WIDTH, 0.1), 1e-15)
    compare("heaviside(x)", multiples, multiples, 0)
