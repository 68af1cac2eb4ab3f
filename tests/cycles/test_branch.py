import pickle

import matplotlib.pyplot as plt
import numpy as np
import pytest

from trophic import AnalysisError, InputError, Model, hopf_points, simulate
from trophic.cycles import cycle_branch, periodic_orbit
from trophic.display import plot_cycle, plot_cycle_branch, plot_recurrence
from trophic.simulation.recurrence import recurrence


def circles(growth, parameters=None, **more):
    """A model whose cycles have period 2π and the R = radius² at which `growth` is zero."""
    return Model(
        {"x": "g*x - y", "y": "g*y + x", **more},
        {"mu": -0.1, **(parameters or {})},
        definitions={"R": "x**2 + y**2", "g": growth},
    )


def branch_of(model, bounds):
    hopf = hopf_points(model, "mu", (-0.1, 0.1), dict.fromkeys(model.species, 0))[0]
    return cycle_branch(model, hopf, bounds)


BAUTIN = circles("mu + R - R**2")


@pytest.fixture(scope="module")
def folded():
    return branch_of(BAUTIN, (-1, 1))


def test_the_fold_is_located_and_changes_stability(folded):
    (fold,) = folded.bifurcations
    assert (fold.kind, fold.value) == ("fold", pytest.approx(-0.25, abs=1e-9))
    assert fold.orbit.maximum["x"] == pytest.approx(0.5**0.5, abs=1e-7)
    assert folded[-1].value == 1 and not folded.notes
    for orbit in folded:
        size = orbit.maximum["x"] ** 2
        assert orbit.value == pytest.approx(size**2 - size, abs=1e-7)
        assert orbit is fold.orbit or orbit.stable == (size > 0.5)
    assert "fold" in repr(folded)


@pytest.mark.parametrize("mu", [-0.1, -0.25 + 1e-6])
def test_coexisting_cycles(folded, mu):
    sizes = 0.5 + np.sqrt(0.25 + mu) * np.array([-1, 1])
    assert [orbit.maximum["x"] ** 2 for orbit in folded.at(mu)] == pytest.approx(sizes, abs=1e-8)
    first = periodic_orbit(BAUTIN, folded.hopf, mu)
    assert first.maximum["x"] ** 2 == pytest.approx(sizes[0], abs=1e-8) and not first.notes


def test_periodic_orbit_goes_round_the_fold_and_says_so(folded):
    orbit = periodic_orbit(BAUTIN, folded.hopf, 0.75)
    assert orbit.maximum["x"] ** 2 == pytest.approx(1.5, rel=1e-9)
    assert "beyond a fold" in orbit.notes[0]
    with pytest.raises(AnalysisError, match="lie below"):
        periodic_orbit(BAUTIN, folded.hopf, -0.26)


def test_every_kind_of_bifurcation_at_its_exact_place():
    # In a frame that turns half as fast as the cycle, (u, v) grows at the rate radius - 0.5.
    model = circles(
        "mu - R",
        u="(x - 0.5)*u + (y - 0.5)*v",
        v="(y + 0.5)*u - (x + 0.5)*v",
        w="(R - 0.26)*w",
        p="(R - 0.8)*p - 0.3*q",
        q="(R - 0.8)*q + 0.3*p",
    )
    found = branch_of(model, (-1, 1)).bifurcations
    assert [point.kind for point in found] == ["period doubling", "branch point", "torus"]
    assert [point.value for point in found] == pytest.approx([0.25, 0.26, 0.8], abs=1e-7)


def test_a_torus_bifurcation_caused_by_a_delay():
    (point,) = branch_of(circles("mu - R(t - tau)", {"tau": 9}), (-1, 0.2)).bifurcations
    assert (point.kind, point.value) == ("torus", pytest.approx(np.pi / 36, abs=1e-7))


def test_period_doubling_agrees_with_simulation():
    model = Model({"x": "2*x(t - tau)/(1 + x(t - tau)**9.65) - x"}, {"tau": 1})
    branch = cycle_branch(model, hopf_points(model, "tau", (0, 1))[0], (0, 1.6))
    (point,) = branch.bifurcations
    assert point.kind == "period doubling"
    for offset, turns in ((-0.01, 1), (0.01, 2)):
        tau = point.value + offset
        run = simulate(model.with_parameters(tau=tau), {"x": 0.5}, (0, 4000))
        assert run.oscillation().period == pytest.approx(turns * branch.at(tau)[0].period, rel=5e-3)


def test_a_branch_ends_at_the_next_hopf_point():
    branch = branch_of(circles("mu*(1 - mu) - R"), (-1, 2))
    assert branch[-1].value == pytest.approx(1, abs=1e-5)
    assert "another Hopf point" in branch.notes[0] and not branch.bifurcations


def test_a_branch_ends_at_a_heteroclinic_loop_without_false_bifurcations():
    model = Model({"x": "x*(1 - x)*(x - 0.2) - x*y", "y": "y*(x(t - 0.3) - m)"}, {"m": 0.7})
    branch = cycle_branch(model, hopf_points(model, "m", (0.3, 0.9))[0], (0.3, 0.9))
    assert "period grows without bound" in branch.notes[0] and not branch.bifurcations
    for offset, survives in ((1e-4, True), (-1e-4, False)):
        beside = model.with_parameters(m=branch[-1].value + offset)
        run = simulate(beside, {"x": 0.6, "y": 0.15}, np.linspace(0, 3000, 3001))
        assert (run["x"][-500:].max() > 0.5) == survives


def test_a_branch_ends_where_a_species_dies_out():
    model = Model(
        {"x": "(mu - R)*x - y", "y": "(mu - R)*y + x", "z": "z*(1 - R - z)"},
        {"mu": -0.1},
        definitions={"R": "x**2 + y**2"},
    )
    hopf = hopf_points(model, "mu", (-0.1, 0.1), {"x": 0, "y": 0, "z": 1})[0]
    branch = cycle_branch(model, hopf, (-1, 2))
    assert "z dies out" in branch.notes[0] and branch[-1].value == pytest.approx(1, abs=1e-6)


def test_a_canard_explosion_is_passed():
    model = Model({"x": "y - x**3/3 + x", "y": "0.02*(a - x)"}, {"a": 1.2})
    hopf = hopf_points(model, "a", (0.5, 1.3), {"x": 1.2, "y": -0.6})[0]
    branch = cycle_branch(model, hopf, (0.9, 1.3))
    halfway = min(branch, key=lambda orbit: abs(orbit.minimum["x"] + 1))
    assert halfway.value == pytest.approx(1 - 0.02 / 8 - 3 * 0.02**2 / 32, abs=3e-6)
    assert branch[-1].value == 0.9 and all(orbit.stable for orbit in branch)


def test_a_canard_beside_a_saddle_is_no_homoclinic_end_and_has_one_fold():
    model = Model(
        {"x": "8.6*x*(1 - x/1100) - f(x)*y", "y": "0.12*f(x(t - tau))*y - 1.97*y"},
        {"tau": 6.4},
        definitions={"f(x)": "0.3*x/(1 + 0.0168*x)"},
    )
    # So narrow a range magnifies the noise in the parameter, all along the explosion.
    bounds = (5.9, 6.42)
    branch = cycle_branch(model, hopf_points(model, "tau", bounds, {"x": 680, "y": 136})[0], bounds)
    assert [point.kind for point in branch.bifurcations] == ["fold"] and not branch.notes
    last = branch[-1]
    assert all(orbit.stable for orbit in branch[branch.index(branch.bifurcations[0].orbit) + 1 :])
    assert last.value == 6.42 and last.minimum["x"] < 1e-85
    # Over a period, the logarithm of the predator returns to where it was.
    times = np.linspace(0, last.period, 200_000, endpoint=False)
    prey = last(times)["x"]
    assert np.mean(0.036 * prey / (1 + 0.0168 * prey)) == pytest.approx(1.97, rel=1e-6)


def test_a_branch_pickles_and_becomes_a_frame(folded):
    copy = pickle.loads(pickle.dumps(folded))
    assert copy.at(-0.1)[0].period == pytest.approx(2 * np.pi) and repr(copy) == repr(folded)
    frame = copy.to_frame()
    assert frame["x maximum"].tolist() == folded["x"][:, 1].tolist()
    assert frame["mu"][frame["bifurcation"] == "fold"].item() == pytest.approx(-0.25)


def test_the_folds_of_a_canard_explosion_are_named_at_both_ends():
    model = Model({"v": "v - v**3/3 - w + I", "w": "0.08*(v - 0.8*w)"}, {"I": 0}, signed=["v", "w"])
    branch = cycle_branch(model, hopf_points(model, "I", (-2, 2), {"v": 0, "w": 0})[0], (-2, 2))
    assert [point.kind for point in branch.bifurcations] == ["fold"] * 2
    assert [p.value for p in branch.bifurcations] == pytest.approx(
        [-0.5508215, 0.5508215], abs=1e-7
    )


def test_a_small_multiplier_is_accurate_beside_a_huge_one():
    branch = branch_of(circles("mu - R", u="6*u + v", v="(R - 0.3)*v + u/100"), (-1, 0.2))
    rates = np.linalg.eigvals([[6, 1], [0.01, -0.1]])
    exact = sorted(np.exp(2 * np.pi * np.array([*rates, 0, -0.4])), reverse=True)
    assert branch[-1].multipliers == pytest.approx(exact, rel=1e-5)


def test_the_multipliers_of_many_species_are_accurate_beside_stiff_ones():
    chain = {f"s{i}": f"150*({f's{i - 1}' if i else 'u'} - s{i})" for i in range(5)}
    branch = branch_of(circles("mu - R", u="(x - 2)*u", **chain), (-1, 0.2))
    exact = np.exp(2 * np.pi * np.array([0, -0.4, -2]))
    assert branch[-1].multipliers[:3] == pytest.approx(exact, rel=1e-6)
    assert np.abs(branch[-1].multipliers[3:]).max() < 1e-13


def test_a_positive_rate_written_as_a_difference_keeps_its_trough_positive():
    def trough(rate):
        model = Model({"x": f"x*(1 - x/K) - {rate}*x*y", "y": f"y*({rate}*x - 0.5)"}, {"K": 2})
        return periodic_orbit(model, hopf_points(model, "K", (2, 8))[0], 20).minimum["x"]

    plain = trough("(1 + 0.01*x)/(1 + x)")
    assert 0 < plain < 1e-6 and trough("(1 - 0.99*x/(1 + x))") == pytest.approx(
        plain, rel=1e-6, abs=0
    )


def test_bad_ranges_are_named(folded):
    with pytest.raises(InputError, match="must include the Hopf point"):
        cycle_branch(BAUTIN, folded.hopf, (0.5, 1))
    with pytest.raises(AnalysisError, match="on the cycles' side"):
        cycle_branch(BAUTIN, folded.hopf, (folded.hopf.value, 1))
    with pytest.raises(AnalysisError, match="no cycle at mu = 2"):
        folded.at(2)


def test_plots_draw_unstable_cycles_dashed(folded):
    figure, axes = plt.subplots(3)
    key = {line.get_label(): line for line in plot_cycle_branch(axes[0], folded, "x", True)}
    assert set(key) == {"unstable cycle", "stable cycle", "normal form", "Hopf point", "fold"}
    assert key["unstable cycle"].get_linestyle() == "--"
    assert key["unstable cycle"].get_xdata()[-1] == key["stable cycle"].get_xdata()[0]
    assert key["normal form"].get_ydata() ** 2 == pytest.approx(-key["normal form"].get_xdata())
    plot_cycle(axes[1], folded[1], "x", "y")
    assert axes[1].lines[0].get_linestyle() == "--"
    plot_recurrence(axes[2], found := recurrence(folded[1](np.arange(50.0))))
    assert np.array_equal(axes[2].images[0].get_array(), found.matrix)
    plt.close(figure)
