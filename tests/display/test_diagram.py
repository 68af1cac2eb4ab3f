"""The diagram's picture, against a model that can be solved by hand."""

from itertools import combinations

import numpy as np
import pytest
from pytest import approx

import trophic as tr
from trophic.display import panels
from trophic.display.labels import label_points

MODEL = tr.Model({"x": "x*(1 - x/K) - x*y/(1 + x)", "y": "y*(x/(1 + x) - 1/2)"}, {"K": 2})


@pytest.fixture(scope="module")
def diagram():
    return tr.bifurcation_diagram(MODEL, "K", (0.5, 4), progress=False)


def test_solid_is_stable_and_dashed_is_not(diagram):
    ax = diagram.plot(species="y")
    drawn = {line.get_label(): line for line in ax.lines}
    for name, style, span in (("stable", "-", [1, 3]), ("unstable", "--", [3, 4])):
        line = drawn[f"_{name} equilibrium"]
        capacity, predators = line.get_xydata().T
        assert (line.get_linestyle(), sorted(capacity[[0, -1]])) == (style, approx(span))
        assert predators == approx(2 * (1 - 1 / capacity), abs=1e-8)
    assert {text.get_text(): text.xy for text in ax.texts} == {
        "H": approx((3, 4 / 3)),
        "T": approx((1, 0)),
    }
    assert (ax.get_xlabel(), ax.get_ylabel(), ax.get_xlim()) == ("$K$", "$y$", (0.5, 4))


def test_the_period_starts_at_that_of_the_hopf_point(diagram):
    ax = diagram.plot(period=True)
    assert ax.texts[0].xy == approx((3, 2 * np.pi * np.sqrt(6)))
    assert ax.lines[0].get_ydata().min() == approx(2 * np.pi * np.sqrt(6), rel=1e-2)


def test_labels_keep_off_lines_and_one_another():
    figure, ax = panels()
    ax.plot([0, 1], [1, 0])
    crowd = [(text, 0.5, 0.5) for text in ("PD", "PD", "FC", "H")]
    label_points(ax, crowd)
    figure.canvas.draw()
    boxes = [text.get_window_extent().padded(-1) for text in ax.texts]
    assert [text.get_text() for text in ax.texts] == ["PD", "FC", "H"]
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))
    line = ax.transData.transform(np.linspace((0, 1), (1, 0), 2000))
    assert [box.count_contains(line) for box in boxes[:2]] == [0, 0]
