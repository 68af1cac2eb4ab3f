"""How the cost of a bifurcation diagram grows with the number of species.

The model is Rosenzweig and MacArthur's, with a predator that matures through a chain of stages.
At every size it has three branches of equilibria, an invasion, a Hopf point and a branch of cycles,
so that only the size changes. Dense linear algebra alone would grow as the third power.
"""

import math
from functools import partial

from benchmarks.harness import duration, once
from trophic import Model, bifurcation_diagram
from trophic.tables import Table

SIZES = (3, 10, 30)


def staged(species: int) -> Model:
    stages = species - 2
    equations = {"x": "x*(1 - x/K) - x*y/(1 + x)", "y": f"m*s{stages} - y/2"}
    equations["s1"] = "x*y/(1 + x) - m*s1"
    equations |= {f"s{i}": f"m*(s{i - 1} - s{i})" for i in range(2, stages + 1)}
    return Model(equations, {"K": 2, "m": 2 * stages})


def rows() -> Table:
    # An unrelated model first, so that no case pays for imports.
    warm_up = Model({"u": "u*(1 - u/a) - u*v/(1 + u)", "v": "v*(u/(1 + u) - 1/2)"}, {"a": 2})
    bifurcation_diagram(warm_up, "a", (2, 3.1), progress=False)
    table, times = [], []
    for size in SIZES:
        diagram = partial(bifurcation_diagram, staged(size), "K", (0.5, 4), progress=False)
        first, _ = once(partial(diagram, cycles=False))
        steady, _ = once(partial(diagram, cycles=False))
        whole, result = once(diagram)
        if [point.kind for point in result.points] != ["transcritical", "hopf"]:
            raise RuntimeError(f"the diagram of {size} species is not the expected one:\n{result}")
        times.append((first, steady, whole))
        table.append([size, *map(duration, times[-1])])
    growth = math.log(SIZES[-1] / SIZES[0])
    powers = [f"{math.log(b / a) / growth:.1f}" for a, b in zip(times[0], times[-1], strict=True)]
    header = ["species", "equilibria, first call", "equilibria, again", "with cycles"]
    return Table(header, [*table, ["*power of the size*", *powers]])
