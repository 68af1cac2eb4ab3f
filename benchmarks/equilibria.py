"""Every equilibrium, with its stability, for a new parameter set of a model already met.

The peer is SymPy's `solve` on the same equations with the numbers put in; it is not asked for
stability, nor given two patches. The error is the largest relative difference from its exact
solutions. "Compiling" is the first call on the model.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np
import sympy as sp

from benchmarks.harness import Row, once
from trophic import Model, equilibria, patches

PEERS = ("sympy",)
SETS = 50


def rows() -> list[Row]:
    # An unrelated model first, so that no case pays for imports.
    equilibria(Model({"u": "a*u*(2 - u(t - 1))"}, {"a": 1}))
    found = []
    for work, model, with_peer in _cases():
        first, _ = once(partial(equilibria, model))
        factors = np.random.default_rng(0).uniform(0.8, 1.2, (SETS, len(model.values)))
        sets = [dict(zip(model.parameters, model.values * row, strict=True)) for row in factors]
        timed = [once(partial(_ours, model, values)) for values in sets]
        seconds = float(np.mean([seconds for seconds, _ in timed]))
        if not with_peer:
            found.append(Row(work, "trophic", seconds, compile=first))
            continue
        peer, exact = once(partial(_sympy, model.with_parameters(**sets[0])))
        error = float(np.abs((timed[0][1] - exact) / np.where(exact, exact, 1)).max())
        found += [Row(work, "trophic", seconds, error, first), Row(work, "SymPy solve", peer)]
    return found


def _cases() -> Iterator[tuple[str, Model, bool]]:
    for name in ("habitat-complexity", "additional-food", "turing-patterns"):
        yield name, Model.load(name), True
    yield "seasonal-food, unforced", Model.load("seasonal-food").with_set("unforced"), True
    yield "top-predator-interference", Model.load("top-predator-interference"), False
    for name in ("habitat-complexity", "additional-food"):
        rates = {"Dx": 0.1, "Dy": 0.2}
        joined = patches(Model.load(name), [[0, 1], [1, 0]], {"x": "Dx", "y": "Dy"}, None, rates)
        yield f"{name}, two patches", joined, False


def _ours(model: Model, values: dict[str, float]) -> np.ndarray:
    found = equilibria(model.with_parameters(**values))
    return np.array(sorted(list(e.state.values()) for e in found))


def _sympy(model: Model) -> np.ndarray:
    system = model.system
    values = {p: sp.Rational(str(v)) for p, v in zip(system.params, model.values, strict=True)}
    equations = [system.at_rest(e).xreplace(values) for e in system.rhs]
    solutions = np.array(sp.solve(equations, system.states[0], simplify=False), dtype=complex)
    return np.array(sorted(x.real.tolist() for x in solutions if np.array_equal(x, np.abs(x))))
