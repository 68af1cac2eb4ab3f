import math

import numpy as np
import pytest

from trophic import Model, SimulationError
from trophic.sweeps import classify, sweep

ROSSLER = Model({"x": "-y - z", "y": "x + 0.2*y", "z": "0.2 + z*(x - c)"}, {"c": 4})
ENRICHED = Model({"x": "x*(1 - x/K) - x*y/(1 + x)", "y": "y*(x/(1 + x) - 1/2)"}, {"K": 3})
CHAIN, START = Model.load("seasonal-food"), {"x": 0.8, "y": 0.2, "z": 8}
ONES, PAIR = {"x": 1, "y": 1, "z": 1}, {"x": 1.2, "y": 1.3}


def test_a_period_doubling_cascade():
    result = sweep(ROSSLER, {"c": [2.5, 3.5, 4, 4.15, 5.3, 5.7]}, ONES, 4000, lyapunov=1)
    assert list(result.regimes) == [*(f"period-{n}" for n in (1, 2, 4, 8, 3)), "chaotic"]
    assert np.array_equal(result.own_regimes, result.regimes)
    assert list(result.peaks["x"]) == [1, 2, 4, 8, 3, 0]


def test_the_cascade_has_feigenbaums_ratio():
    c = np.linspace(3.8, 4.205, 256)
    labels = sweep(ROSSLER, {"c": c}, ONES, 10_000, 9000).regimes
    doublings = [
        (c[labels == f"period-{n}"].max() + c[labels == f"period-{2 * n}"].min()) / 2
        for n in (2, 4, 8)
    ]
    first, second = np.diff(doublings)
    assert first / second == pytest.approx(4.669, rel=0.1)


def test_the_paradox_of_enrichment():
    # The predator persists above K = 1, and cycles begin at K = 3.
    result = sweep(ENRICHED, {"K": [0.8, 0.999, 2, 2.97, 3, 3.5]}, PAIR, 4000, lyapunov=1)
    expected = ["extinct", "undecided", "steady", "steady", "undecided", "period-1"]
    assert list(result.regimes) == expected
    assert result.reasons[0].startswith("y fell below")


def test_a_delayed_cycle_and_its_period():
    regime = classify(Model({"x": "x*(1 - x(t - 1.8))"}), {"x": 0.5}, 600)
    assert regime.label == "period-1"
    assert regime.period == pytest.approx(7.53036094155, rel=1e-6)  # From DDE-BifTool.


def test_deep_troughs_are_not_extinction_nor_shear_chaos():
    lotka = Model({"x": "x*(1 - y)", "y": "y*(x - 1)"})
    assert classify(lotka, {"x": 40, "y": 1}, 2000).label == "period-1"


def test_a_torus():
    model = Model({"x": "v", "v": "-x", "y": "w*u", "u": "-w*y", "s": "x + y - s"}, {"w": 1})
    start = {"x": 1, "v": 0, "y": 1, "u": 0, "s": 0}
    result = sweep(model, {"w": [math.sqrt(2), 2]}, start, 3000, lyapunov=2)
    assert list(result.regimes) == ["quasi-periodic", "period-1"]


def test_chaos_is_not_claimed_without_an_exponent():
    regime = sweep(ROSSLER, {"c": [5.7]}, ONES, 2000).regime(0)
    assert regime.label == "undecided" and "no exponent" in regime.reason


def test_a_forced_oscillator_counts_periods_of_the_forcing():
    duffing = Model({"x": "v", "v": "x - x**3 - 0.3*v + F*cos(1.2*t)"}, {"F": 0})
    forces = [0, 0.2, 0.28, 0.29, 0.37, 0.5, 0.65]
    result = sweep(duffing, {"F": forces}, {"x": 1, "v": 0}, 3000, lyapunov=1)
    periods = [f"period-{n}" for n in (1, 2, 4, 5)]
    assert list(result.regimes) == ["steady", *periods, "chaotic", "period-2"]


def test_ripple_is_told_from_the_own_cycle():
    axes = {"delta": [0, 0.02], "alpha": [1, 2.7, 5, 9]}
    result = sweep(CHAIN, axes, START, 20_000, 5000, lyapunov=1)
    unforced = ["chaotic", "period-2", "period-1", "steady"]
    assert result.regimes.tolist() == [unforced, ["chaotic", *["quasi-periodic"] * 2, "period-1"]]
    assert result.own_regimes.tolist() == [unforced, unforced]
    assert np.array_equal(*result.peaks["x"])
    assert result.regime(1, 2).period == pytest.approx(result.regime(0, 2).period, rel=1e-3)


def test_small_maxima_are_counted_and_ripple_is_not():
    peaks = sweep(CHAIN, {"delta": [0, 0.02, 0.4]}, START, 20_000, 5000, lyapunov=1).peaks
    assert [list(peaks[x]) for x in "xyz"] == [[4] * 3, [4] * 3, [3] * 3]


def test_a_cycle_is_found_at_whatever_phase_the_run_ends():
    result = sweep(ENRICHED, {"K": np.linspace(3.3, 8, 128)}, PAIR, 2000)
    assert set(result.regimes) == {"period-1"}


def test_incommensurate_forcing_of_a_steady_state():
    model = Model({"x": "x*(1 + 0.05*sin(t) + 0.05*sin(sqrt(2)*t) - x)"})
    regime = classify(model, {"x": 0.5}, 2000)
    assert (regime.label, regime.own) == ("quasi-periodic", "steady")


def test_unbounded_and_undefined():
    assert classify(Model({"x": "0.1*x"}), {"x": 1}, 1000).label == "unbounded"
    assert classify(Model({"x": "0.1*x"}), {"x": 1}, 200).label == "undecided"
    with pytest.raises(SimulationError, match="past t = 1,"):
        classify(Model({"x": "sqrt(1 - t)"}), {"x": 1}, 10)


def test_a_torus_takes_two_exponents_to_recognise():
    model = Model({"x": "v", "v": "-x", "y": "u", "u": "-w*y", "s": "x + y - s"}, {"w": 2})
    start = {"x": 1, "v": 0, "y": 1, "u": 0, "s": 0}
    assert "second exponent" in sweep(model, {"w": [2]}, start, 3000, lyapunov=1).reasons[0]
    assert classify(model, start, 3000).label == "quasi-periodic"


def test_recovery_from_underflow_gets_no_verdict():
    regime = classify(Model({"x": "x*(1 - y)", "y": "y*(x - 1)"}), {"x": 800, "y": 1}, 8000)
    assert regime.label == "undecided" and "too early" in regime.reason


@pytest.mark.parametrize(
    "equations",
    [
        {"x": "x*(1 - x) - sqrt(x)*y", "y": "sqrt(x)*y - 0.3*y"},
        {"x": "x*(1 - x) - 2*x*y/(x + y)", "y": "y*(x/(x + y) - 0.4)"},
        {"x": "x*(1 - x) - sqrt(x)*y", "y": "sqrt(x(t - 1))*y - 0.3*y"},
    ],
)
def test_extinction_is_an_answer(equations):
    for duration in (100, 500, 1000, 10_000):
        assert classify(Model(equations), {"x": 0.5, "y": 0.5}, duration).label == "extinct"
