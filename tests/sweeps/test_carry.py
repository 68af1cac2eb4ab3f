import math

import numpy as np
import pytest

from trophic import InputError, Model, TrophicWarning, simulate, sweep

HUTCHINSON = Model({"x": "r*x*(1 - x(t - tau))"}, {"r": 1, "tau": 1})
QUADRATIC = Model({"x": "a*x**2/K - x"}, {"a": 1, "K": 1})


def test_up_and_down_jump_at_the_two_folds():
    model, p = Model({"x": "p + x - x**3"}, {"p": 0}), np.linspace(-1, 1, 41)
    up = sweep(model, {"p": p}, {"x": -1}, 300, carry=True)
    down = sweep(model, {"p": p[::-1]}, {"x": up["x"][-1]}, 300, carry=True)
    fold = 2 / 27**0.5
    assert np.array_equal(up["x"] > 0, p > fold)
    assert np.array_equal(down["x"][::-1] > 0, p > -fold)
    assert up.carry and set(up.regimes) == {"steady"}


@pytest.mark.parametrize("duration", [0.3, 7])
@pytest.mark.parametrize("history", [None, lambda t: {"x": 0.5 + 0.3 * math.sin(3 * t)}])
def test_carrying_a_history_is_one_unbroken_run(duration, history):
    model = HUTCHINSON.with_parameters(tau=1.8)
    options = {"history": history, "rtol": 1e-10}
    result = sweep(model, {"r": [1] * 9}, {"x": 0.7}, duration, carry=True, **options)
    run = simulate(model, {"x": 0.7}, duration * np.arange(10), **options)
    assert result["x"] == pytest.approx(run["x"][1:], rel=1e-7)


@pytest.mark.parametrize("lyapunov", [0, 1])
def test_a_longer_delay_reaches_further_into_the_last_run(lyapunov):
    # With no delay the equation is logistic, so the history of the second run is known.
    def logistic(t):
        return {"x": 1 / (1 + 9 * math.exp(-(t + 4)))}

    result = sweep(HUTCHINSON, {"tau": [0, 3]}, {"x": 0.1}, 4, carry=True, lyapunov=lyapunov)
    run = simulate(HUTCHINSON.with_parameters(tau=3), logistic(0), [0, 4], logistic, 1e-11)
    assert result["x"] == pytest.approx([logistic(0)["x"], run.final["x"]], rel=1e-6)


def test_each_row_is_a_sweep_along_the_last_axis(tmp_path):
    axes = {"r": [0.8, 1.1], "tau": [1, 1.5, 2]}
    for _ in ("computed", "read back"):
        grid = sweep(HUTCHINSON, axes, {"x": 0.5}, 20, carry=True, checkpoint=tmp_path)
        for r, row in zip(axes["r"], grid["x"], strict=True):
            model = HUTCHINSON.with_parameters(r=r)
            line = sweep(model, {"tau": axes["tau"]}, {"x": 0.5}, 20, carry=True)
            assert np.array_equal(row, line["x"])
    with pytest.raises(InputError, match="carry"):
        sweep(HUTCHINSON, axes, {"x": 0.5}, 20, checkpoint=tmp_path)


def test_the_point_after_a_failure_begins_afresh():
    with pytest.warns(TrophicWarning, match="1 of the sweep's 4"):
        result = sweep(QUADRATIC, {"a": [0, 100, 0, 0]}, {"x": 1}, 1, carry=True)
    assert result["x"] == pytest.approx(np.exp([-1, np.nan, -1, -2]), nan_ok=True)


def test_a_population_that_has_collapsed_stays_extinct():
    allee = Model({"x": "x*((1 - x)*(x - 0.2) - h)"}, {"h": 0})
    result = sweep(allee, {"h": [0, 0.15, 0.3, 0.15, 0, 0, 0]}, {"x": 1}, 1000, carry=True)
    assert list(result.regimes) == ["steady"] * 2 + ["extinct"] * 5
