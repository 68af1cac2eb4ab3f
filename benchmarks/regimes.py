"""What a regime costs: the seasonal chapter's sweep, against its final states alone."""

from functools import partial

import numpy as np

from benchmarks.harness import duration, race
from trophic import Model, sweep
from trophic.tables import Table

MODEL, START = Model.load("seasonal-food"), {"x": 0.8, "y": 0.2, "z": 8.0}
END, TRANSIENT = 28_000, 10_000


def rows() -> Table:
    run = partial(sweep, MODEL, {"alpha": np.linspace(0, 9, 64)}, START, END)
    run = partial(run, rtol=1e-7, workers=1, keep=400, ceiling=50, progress=False)
    cases = {
        "final states": lambda: run(END),
        "with extrema": lambda: run(TRANSIENT),
        "and one exponent": lambda: run(TRANSIENT, lyapunov=1),
        "and regimes": lambda: run(TRANSIENT, lyapunov=1).regimes,
    }
    times = race(list(cases.values()), rounds=5)
    table = [
        (name, duration(t), f"{t / times[0]:.1f}×") for name, t in zip(cases, times, strict=True)
    ]
    return Table(("work", "time", "ratio"), table)
