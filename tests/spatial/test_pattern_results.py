import pickle

import numpy as np
import pytest

import trophic as tr


def test_results_pickle_and_become_frames(brusselator):
    point = tr.turing_threshold(brusselator, "B", (1, 4))
    relation, line = tr.dispersion(brusselator), tr.Grid(5, 20)
    amplitudes = tr.amplitude_equations(brusselator, point)
    branch = tr.pattern_branch(brusselator, "B", (2, 2.4), line)
    run = tr.simulate_pattern(brusselator, line, 1)
    others = (
        relation.modes(line),
        amplitudes.patterns(2.26)[0],
        tr.measure_pattern(run["u"][0], line),
    )
    for result in (point, relation, amplitudes, branch, run, *others):
        frame = pickle.loads(pickle.dumps(result)).to_frame()
        assert len(frame) > 0
        assert frame.equals(result.to_frame())
    assert point["u"] == point.to_frame()["u"][0] == pytest.approx(2)
    last = branch.to_frame().query("B == 2.4")
    assert np.array_equal(last["u"], branch["u"][-1])


def test_a_frame_puts_each_value_at_its_place(brusselator):
    grid = tr.Grid((1, 2), (4, 6))
    x, y = grid.coordinates
    frame = tr.simulate_pattern(brusselator, grid, 0.1, {"u": x + 2 * y, "v": 1}).to_frame()
    first = frame[frame["t"] == 0]
    assert len(first) == 24
    assert np.array_equal(first["u"], first["x"] + 2 * first["y"])


def test_a_run_or_an_equilibrium_is_a_start(brusselator):
    grid = tr.Grid(5, 20)
    run = tr.simulate_pattern(brusselator, grid, 1)
    assert "u" in run
    assert np.array_equal(tr.simulate_pattern(brusselator, grid, 1, run)["u"][0], run.final["u"])
    resting = tr.simulate_pattern(brusselator, grid, 1, tr.equilibria(brusselator)[0])
    assert resting.final["v"] == pytest.approx(1.5)
