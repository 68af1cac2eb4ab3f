"""The demonstration problems of AUTO, MatCont, BifurcationKit and DDE-BifTool."""

import json
from decimal import Decimal

import numpy as np
import pytest
from scipy.integrate import simpson, solve_ivp

from trophic import Model, bifurcation_curves, bifurcation_diagram, characteristic_roots
from trophic.datafiles import data_folder

CASES = json.loads((data_folder("reference") / "bifurcations.json").read_text(encoding="utf-8"))
MULTIPLIERS = {"fold of cycles": 1, "branch point of cycles": 1, "period doubling": -1}

pytestmark = pytest.mark.filterwarnings("ignore::trophic.errors.TrophicWarning")


def cases(parameters):
    chosen = [case for case in CASES if len(case["ranges"]) == parameters]
    return pytest.mark.parametrize("case", chosen, ids=[case["name"] for case in chosen])


def model_of(case):
    return Model(case["equations"], case["parameters"], signed=case.get("signed", ()))


def last_digit(number):
    """One unit of the last digit of a number whose trailing zeros may have been lost."""
    digits = Decimal(repr(number))
    return 10.0 ** min(digits.as_tuple().exponent, max(digits.adjusted() - 5, -6))


def agrees(found, point):
    """Whether `found` has the parameters, the period and the state of a reference point."""
    expected = point["at"] | point.get("state", {}) | point.get("corrected", {})
    if "period" in point:
        expected.setdefault("period", point["period"])
    return all(abs(found[name] - value) <= last_digit(value) for name, value in expected.items())


def multipliers_by_scipy(model, orbit):
    """The non-trivial multipliers; None if they are too sensitive to be integrated for."""
    n, system, monodromy = len(model.species), model.system, np.eye(len(model.species))
    if n == 2:
        times = np.interp(np.arange(0, len(orbit.t) - 1, 0.125), range(len(orbit.t)), orbit.t)
        times = np.append(times, orbit.period)
        jacobians = system.jacobians(np.array(list(orbit(times).values())), model.values)[0]
        return np.exp([simpson(np.trace(jacobians), x=times)])

    def rates(t, y):
        jacobian = system.jacobians(y[:n], model.values)[0]
        return np.append(system.field(y[:n], model.values), jacobian @ y[n:].reshape(n, n))

    # In pieces, each of which starts on the orbit, so that an unstable one is not lost.
    for start in np.arange(8) / 8 * orbit.period:
        first = np.append(model.vector(orbit(start)), monodromy)
        run = solve_ivp(rates, (0, orbit.period / 8), first, "DOP853", rtol=1e-9, atol=1e-12)
        assert run.y[:n, -1] == pytest.approx(model.vector(orbit(start + run.t[-1])), abs=1e-4)
        monodromy = run.y[n:, -1].reshape(n, n)
        if np.abs(monodromy).max() > 100:
            return None
    roots = np.linalg.eigvals(monodromy)
    return np.delete(roots, np.abs(roots - 1).argmin())


def confirm(model, point):
    """Check a point that the reference does not list, in a way that did not find it."""
    model = model.with_parameters(**{point.parameter: point.value})
    if point.orbit is None:
        roots = characteristic_roots(model, point.state)
        critical = 1j * point.hopf.omega if point.hopf else 0
        assert np.abs(roots - critical).min() < 1e-6
        return
    orbit = point.orbit
    states = np.array(list(orbit(orbit.t).values()))
    half_way = np.array(list(orbit(orbit.t + orbit.period / 2).values()))
    assert np.abs(states - half_way).max() > 1e-4 * np.ptp(states), "a cycle gone round twice"
    if point.kind == "homoclinic":
        speeds = np.abs(model.system.field(states, model.values)).max(axis=0)
        assert speeds.min() < 1e-3 * speeds.max()
    elif not model.delays and (roots := multipliers_by_scipy(model, orbit)) is not None:
        gaps = np.abs(roots) - 1 if point.kind == "torus" else roots - MULTIPLIERS[point.kind]
        assert np.abs(gaps).min() < 0.03


def test_no_problem_is_missing():
    assert (len(CASES), sum(len(case["expected"]) for case in CASES)) == (19, 89)


@cases(parameters=1)
def test_diagram(case):
    model, ((name, bounds),) = model_of(case), case["ranges"].items()
    options = case.get("options", {})
    diagram = bifurcation_diagram(model, name, bounds, case.get("near"), progress=False, **options)
    others = list(diagram.points)
    for point in case["expected"]:
        if point["kind"] == "cycle":
            cycles = diagram.at(point["at"][name]).cycles
            assert any(agrees({name: c.value, "period": c.period}, point) for c in cycles), point
            continue
        matches = [
            p
            for p in others
            if p.kind == point["kind"]
            and agrees({name: p.value, "period": p.period} | (p.state or {}), point)
        ]
        assert matches, point
        others.remove(matches[0])
    for point in others[:: 1 + len(others) // 5]:
        confirm(model, point)


@cases(parameters=2)
def test_curves(case):
    options = case.get("options", {})
    curves = bifurcation_curves(
        model_of(case), case["ranges"], case.get("near"), progress=False, **options
    )
    for point in case["expected"]:
        # Of a point that is not special, the parameter with fewer digits was chosen.
        name, value = min(point["at"].items(), key=lambda entry: len(repr(entry[1])))
        found = [p for curve in curves for p in curve.special if p.label == point["kind"]]
        # A tool may place a resonance less exactly than the doubling curve on which it lies.
        kind = "period doubling" if point["kind"] == "1:2 resonance" else point["kind"]
        found += [p for c in curves if c.kind == kind for p in c.at(**{name: value})]
        assert any(agrees(p.parameters | p.state | {"period": p.period}, point) for p in found), (
            point
        )
    assert all(len(curve.points) > 2 for curve in curves)
