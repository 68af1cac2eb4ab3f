"""Every Hopf point of a model, with its normal form, for the eleven reference cases.

The time is for a model already met, as at each draw of a survey. "Compiling" is the first call,
which reads the equations and derives their exact derivatives. The error is the largest relative
difference from DDE-BifTool in the Hopf value, the frequency and the first Lyapunov coefficient; the
reference itself is good to about 1e-10. DDE-BifTool needs Octave or MATLAB, so it is not timed.
"""

import json
from functools import partial
from typing import Any

from benchmarks.harness import Row, best, once
from trophic import Model, hopf_points
from trophic.datafiles import data_folder


def rows() -> list[Row]:
    cases = json.loads((data_folder("reference") / "delay-hopf.json").read_text(encoding="utf-8"))
    # An unrelated model first, so that no case pays for imports.
    hopf_points(Model({"u": "a*u*(2 - u(t - 1))"}, {"a": 1}), "a", (0.5, 2))
    found = []
    for case in cases:
        first, error = once(partial(_error, case))
        seconds = best(partial(_error, case), budget=0.2)
        work = f"{case['name'].replace('_', ' ')} ({len(case['hopf'])})"
        found.append(Row(work, "trophic", seconds, error, first))
    return found


def _error(case: dict[str, Any]) -> float | None:
    model, near = Model(case["equations"], case["parameters"]), case["roots"]["equilibrium"]
    points = hopf_points(model, case["bifurcation_parameter"], case["range"], near)
    differences = [
        abs(ours / theirs[key] - 1)
        for point, theirs in zip(points, case["hopf"], strict=True)
        for ours, key in ((point.value, "value"), (point.omega, "omega"), (point.l1, "L1"))
    ]
    return max(differences, default=None)
