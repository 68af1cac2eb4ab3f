import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.special import lambertw

from trophic import AnalysisError, InputError, Model, hopf_points, simulate
from trophic.cycles import periodic_orbit

REFERENCE = json.loads((Path(__file__).parents[2] / "data/reference/delay-hopf.json").read_text())
ORIGIN = {"x": 0, "y": 0}
HUTCHINSON = Model({"x": "r*x*(1 - x(t - tau)/K)"}, {"r": 1, "tau": 1, "K": 1})
ENRICHED = Model({"x": "x*(1 - x/K) - x*y/(1 + x)", "y": "y*(x/(1 + x) - 1/2)"}, {"K": 2})


def first_hopf(model, parameter, bounds, near=None):
    return hopf_points(model, parameter, bounds, near)[0]


@pytest.mark.parametrize("case", [c for c in REFERENCE if "orbit" in c], ids=lambda c: c["name"])
def test_reference_orbits(case):
    model, expected = Model(case["equations"], case["parameters"]), case["orbit"]
    points = hopf_points(model, case["bifurcation_parameter"], case["range"], case["equilibrium"])
    hopf = min(points, key=lambda point: abs(point.value - expected["from_hopf_value"]))
    orbit = periodic_orbit(model, hopf, at=expected["at"])
    multipliers = [complex(*pair) for pair in expected["floquet_multipliers"]]
    assert orbit.period == pytest.approx(expected["period"], rel=1e-9)
    assert orbit.minimum == pytest.approx(expected["min"], rel=1e-8)
    assert orbit.maximum == pytest.approx(expected["max"], rel=1e-8)
    assert orbit.multipliers[: len(multipliers)] == pytest.approx(multipliers, abs=1e-6)
    assert orbit.stable is expected["stable"]


@pytest.mark.parametrize("seed", range(5))
def test_circles_of_known_size_period_and_multiplier_in_any_units(seed):
    rng = np.random.default_rng(seed)
    sign, (omega, unit) = (-1) ** seed, 10 ** rng.uniform([-2, -5], [2, 5])
    twist, mu = rng.uniform(0, 1), -sign * omega * rng.uniform(0.01, 0.5)
    model = Model(
        {"x": "(mu + s*R)*x - (w + b*R)*y/u", "y": "(mu + s*R)*y + (w + b*R)*x*u"},
        {"mu": 0, "s": sign, "w": omega, "b": twist, "u": unit},
        definitions={"R": "x**2 + (y/u)**2"},
    )
    orbit = periodic_orbit(model, first_hopf(model, "mu", (-omega, omega), ORIGIN), mu)
    period, radius = 2 * np.pi / (omega + twist * abs(mu)), abs(mu) ** 0.5
    assert orbit.period == pytest.approx(period, rel=1e-9)
    assert orbit.amplitude == pytest.approx({"x": radius, "y": radius * unit}, rel=1e-8)
    expected = sorted([1, np.exp(-2 * mu * period)], reverse=True)
    assert orbit.multipliers == pytest.approx(expected, rel=1e-7)
    assert orbit.stable is (sign < 0)


@pytest.mark.parametrize("tau", [0, 1e-3, 0.7, 2 * np.pi, 40.0])
def test_multipliers_for_delays_from_zero_to_many_periods(tau):
    # A circle of period 2π whose radius obeys r' = r(mu - r(t - tau)²), so that the Floquet
    # exponents solve λ = -2 mu exp(-λ tau).
    model = Model(
        {"x": "(mu - R(t - tau))*x - y", "y": "(mu - R(t - tau))*y + x"},
        {"mu": 0, "tau": tau},
        definitions={"R": "x**2 + y**2"},
    )
    orbit = periodic_orbit(model, first_hopf(model, "mu", (-1, 1), ORIGIN), 0.2)
    exponents = lambertw(-0.4 * tau, np.arange(-30, 30)) / tau if tau else np.array([-0.4])
    exact = np.append(np.exp(2 * np.pi * exponents), 1)
    assert orbit.period == pytest.approx(2 * np.pi, rel=1e-9)
    assert np.abs(orbit.multipliers[:, None] - exact).min(axis=1).max() < 1e-6
    assert np.sum(abs(orbit.multipliers) > 1) == np.sum(abs(exact) > 1)
    assert orbit.stable is (0.4 * tau < np.pi / 2)


def test_relaxation_cycle_against_radau():
    model = Model({"x": "y", "y": "mu*y - x**2*y - x"}, {"mu": -1})
    orbit = periodic_orbit(model, first_hopf(model, "mu", (-1, 1), ORIGIN), 100)
    run = solve_ivp(
        lambda t, u: [u[1], (100 - u[0] ** 2) * u[1] - u[0]],
        (0, 260),
        [20, 0],
        "Radau",
        events=lambda t, u: u[0],
        rtol=1e-9,
        atol=1e-9,
    )
    assert orbit.period == pytest.approx(run.t_events[0][2] - run.t_events[0][0], rel=1e-7)
    assert orbit.stable and abs(orbit.multipliers[1]) < 1e-10


@pytest.mark.parametrize(
    ("model", "parameter", "at", "trough"),
    [
        (HUTCHINSON.with_parameters(K=700), "tau", 4.5, 1e-30),
        (ENRICHED, "K", 40, 1e-25),
        (
            Model(
                {"N": "8*N(t - tau)*exp(-N(t - tau)/400) - 0.175*N(t - sigma)"},
                {"tau": 2, "sigma": 0.4},
            ),
            "tau",
            15,
            300,
        ),
        (
            Model(
                {"x": "x*(1 - x/500) - eaten", "y": "0.8*exp(-tau/10)*eaten(t - tau) - y/2"},
                {"tau": 0.05},
                definitions={"eaten": "0.01*x*y/(1 + 0.002*x)"},
            ),
            "tau",
            5,
            100,
        ),
    ],
    ids=["crashes", "enrichment", "two delays", "coefficients that depend on the delay"],
)
def test_far_from_the_hopf_point_against_simulation(model, parameter, at, trough):
    hopf = first_hopf(model, parameter, (model.parameters[parameter], 8))
    orbit = periodic_orbit(model, hopf, at)
    start = {name: 1.01 * value for name, value in orbit.maximum.items()}
    run = simulate(
        model.with_parameters(**{parameter: at}), start, (0, 40 * orbit.period), rtol=1e-11
    )
    settled = run.oscillation()
    assert min(orbit.minimum.values()) < trough and orbit.stable
    # Timed by the last species, because the prey's peak can be a plateau with no sharp time.
    peaks = run.maxima(model.species[-1])
    highest = peaks.t[np.isclose(peaks.values, settled.maximum[model.species[-1]], rtol=1e-6)]
    assert orbit.period == pytest.approx(highest[-1] - highest[-2], rel=1e-7)
    assert orbit.maximum == pytest.approx(settled.maximum, rel=1e-7)
    assert orbit.minimum == pytest.approx(settled.minimum, rel=1e-6, abs=0)


def test_a_cycle_on_the_boundary_has_the_invasion_rate_as_a_multiplier():
    model = ENRICHED.with_equations(z="z*(y/2 - 0.6)")
    hopf = first_hopf(model, "K", (2, 5), {"x": 1, "y": 1, "z": 0})
    orbit = periodic_orbit(model, hopf, 4)
    mean = orbit(np.arange(400) * orbit.period / 400)["y"].mean()
    assert orbit.minimum["z"] == orbit.maximum["z"] == 0
    assert orbit.multipliers[0] == pytest.approx(np.exp((mean / 2 - 0.6) * orbit.period), rel=1e-7)
    assert not orbit.stable


@pytest.mark.parametrize("offset", [1e-4, 1e-7])
def test_close_to_the_hopf_point(offset):
    orbit = periodic_orbit(HUTCHINSON, first_hopf(HUTCHINSON, "r", (1, 2)), np.pi / 2 + offset)
    assert orbit.amplitude["x"] == pytest.approx(np.sqrt(40 * offset / (3 * np.pi - 2)), rel=2e-4)
    assert orbit.stable


def test_a_degenerate_hopf_point_still_has_its_cycles():
    model = Model(
        {"x": "g*x - y", "y": "g*y + x"}, {"mu": -1}, definitions={"g": "mu - (x**2 + y**2)**2"}
    )
    orbit = periodic_orbit(model, first_hopf(model, "mu", (-1, 1), ORIGIN), 0.5)
    assert orbit.maximum["x"] == pytest.approx(0.5**0.25, rel=1e-9)


def test_an_orbit_serves_as_a_history_and_can_be_pickled():
    orbit = periodic_orbit(HUTCHINSON, first_hopf(HUTCHINSON, "tau", (1, 2)), 1.8)
    orbit = pickle.loads(pickle.dumps(orbit))
    run = simulate(HUTCHINSON.with_parameters(tau=1.8), orbit(0), orbit.t, orbit, rtol=1e-10)
    assert run["x"] == pytest.approx(orbit(orbit.t)["x"], rel=1e-7)
    assert "A stable cycle of period 7.53036" in repr(orbit)
    with pytest.raises(InputError, match="finite number"):
        orbit("now")


def test_the_error_names_the_side_on_which_cycles_lie():
    hopf = first_hopf(HUTCHINSON, "tau", (1, 2))
    for at in (1.4, hopf.value):
        with pytest.raises(AnalysisError, match=r"lie above tau = 1\.5708"):
            periodic_orbit(HUTCHINSON, hopf, at)
    lorenz = Model({"x": "10*(y - x)", "y": "r*x - y - x*z", "z": "x*y - 8*z/3"}, {"r": 20})
    with pytest.raises(AnalysisError, match=r"lie below r = 24\.7368.*13\.926.*period grows"):
        periodic_orbit(lorenz, first_hopf(lorenz, "r", (20, 30)), 26)


def test_a_conservative_system_has_no_branch_to_follow():
    model = Model({"x": "x*(1 - y) + a*x*(1 - x)", "y": "y*(x - 1)"}, {"a": 0.1})
    with pytest.raises(AnalysisError, match="continuum"):
        periodic_orbit(model, first_hopf(model, "a", (-0.1, 0.1)), 0.05)


def test_bad_arguments_are_named():
    points = hopf_points(HUTCHINSON, "tau", (1, 2))
    for model, hopf, at, message in [
        (HUTCHINSON, points, 1.8, "one Hopf point"),
        (HUTCHINSON, points[0], np.nan, "finite number"),
        (HUTCHINSON, points[0], -1, "negative"),
        (HUTCHINSON.with_parameters(r=1.01), points[0], 1.8, "not a Hopf point of this model"),
        (HUTCHINSON.with_parameters(K=2), points[0], 1.8, "not a Hopf point of this model"),
        (ENRICHED, points[0], 1.8, "not a Hopf point of this model"),
    ]:
        with pytest.raises(InputError, match=message):
            periodic_orbit(model, hopf, at)


def test_a_multiplier_that_swamps_the_rest_of_a_delay_equation():
    circle = {"x": "a*x - y - x*(x^2 + y^2)", "y": "x + a*y - y*(x^2 + y^2)"}
    model = Model(circle | {"u": "10*u + u(t - 1) + x^2"}, {"a": 0}, signed=["x", "y", "u"])
    orbit = periodic_orbit(model, first_hopf(model, "a", (-1, 1), dict.fromkeys("xyu", 0)), 0.1)
    growth = 10 + lambertw(np.exp(-10)).real
    assert orbit.multipliers[0] == pytest.approx(np.exp(2 * np.pi * growth), rel=1e-5)
    assert not orbit.stable and len(orbit.multipliers) < 12
