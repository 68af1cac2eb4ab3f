"""The food chain's branch of cycles, from its Hopf point to b1 = 3, with its nine special points.

AUTO-07p has exact derivatives, and is timed on the cycles alone at the fastest of some settings
that finds all nine: to six digits, and again to the eight that ours has. The error is the largest
relative one of a value or a period, against AUTO on a far finer mesh with far shorter steps.
"""

import shutil
import tempfile
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np

from benchmarks import auto
from benchmarks.harness import Row, once, race
from trophic import Model, cycle_branch, equilibria, hopf_points

MODEL = Model(
    {
        "x": "x*(1 - x) - 5*x*y/(1 + b1*x)",
        "y": "5*x*y/(1 + b1*x) - 0.4*y - 0.1*y*z/(1 + 2*y)",
        "z": "0.1*y*z/(1 + 2*y) - 0.01*z",
    },
    {"b1": 2},
)
BOUNDS, TARGETS = (2, 3), (2e-6, 2e-8)
COMMON = {"NDIM": 3, "JAC": 1, "RL0": BOUNDS[0], "RL1": BOUNDS[1], "DS": 0.01, "DSMIN": 1e-9}
COMMON |= {"NMX": 9999, "NPR": 9999, "IID": 0, "ILP": 1, "ISP": 2, "MXBF": 0, "ITMX": 12}
COMMON |= {"ITNW": 7, "NWTN": 3, "IAD": 3, "IADS": 1, "ISW": 1}
MESHES = [(20, 4), (25, 4), (30, 4), (40, 4), (15, 5), (20, 5), (15, 6)]
FINE_MESHES = [(60, 4), (30, 5), (40, 5), (20, 6), (25, 6), (30, 6)]
LONGEST_STEPS = [0.05, 0.04, 0.03]
# Each is a mesh, a longest step and a tolerance.
SETTINGS = [*product(MESHES, LONGEST_STEPS, [1e-7]), *product(FINE_MESHES, LONGEST_STEPS, [1e-9])]


def special_points(
    folder: Path, label: int, mesh: tuple[int, int], step: float, tolerance: float
) -> np.ndarray:
    """AUTO's folds and doublings, as rows of value and period."""
    settings = {"IPS": 2, "IRS": label, "ICP": [1, 11], "THL": {11: 0.0}, "DSMAX": step}
    settings |= dict.fromkeys(("EPSL", "EPSU", "EPSS"), tolerance)
    found = auto.run(folder, **COMMON, **settings, NTST=mesh[0], NCOL=mesh[1])
    return np.array([(x[0], x[-1]) for kind, _, x in found if kind in (auto.FOLD, auto.DOUBLING)])


def rows() -> list[Row]:
    if not auto.available():
        raise RuntimeError("this benchmark needs gfortran and AUTO-07p (Debian: auto-07p)")
    hopf = hopf_points(MODEL, "b1", BOUNDS)[0]
    rest = next(e.state for e in equilibria(MODEL) if min(e.state.values()) > 0)

    def ours() -> np.ndarray:
        return np.array(
            [(p.value, p.period) for p in cycle_branch(MODEL, hopf, BOUNDS).bifurcations]
        )

    first, found = once(ours)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        building, _ = once(partial(auto.build, folder, MODEL, rest))
        steady = auto.run(folder, **COMMON, IPS=1, IRS=0, ICP=[1], DSMAX=0.05, EPSS=1e-7)
        shutil.copy(folder / "fort.8", folder / "fort.3")
        theirs = partial(
            special_points, folder, next(n for kind, n, _ in steady if kind == auto.HOPF)
        )
        exact = theirs((80, 5), 0.02, 1e-9)

        def error(points: np.ndarray) -> float:
            return (
                float(np.abs(points / exact - 1).max()) if points.shape == exact.shape else np.inf
            )

        trials = {s: once(partial(theirs, *s)) for s in SETTINGS}
        quickest = [
            sorted(
                (s for s in trials if error(trials[s][1]) <= target), key=lambda s: trials[s][0]
            )[:3]
            for target in TARGETS
        ]
        settings = list(dict.fromkeys(setting for group in quickest for setting in group))
        mine, *times = race([ours, *(partial(_tenfold, theirs, *s) for s in settings)], rounds=3)
    seconds, work = dict(zip(settings, times, strict=True)), "food chain"
    table = [Row(work, "trophic", mine, error(found), max(first - mine, 0))]
    for group in quickest:
        mesh, step, tolerance = best = min(group, key=seconds.get)
        words = f"NTST {mesh[0]}, NCOL {mesh[1]}, DSMAX {step}, EPS {tolerance:g}"
        table.append(
            Row(work, "AUTO-07p", seconds[best] / 10, error(trials[best][1]), building, words)
        )
    return table


def _tenfold(run: partial, *setting: object) -> None:
    """The processor time of another process is known only to a hundredth of a second."""
    for _ in range(10):
        run(*setting)
