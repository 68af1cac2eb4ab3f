"""From starting Python to a first result, with the cache of compiled code empty and then filled.

Each time is the processor time of a new process, imports included.
"""

import os
import subprocess
import sys
import tempfile
from functools import partial

from benchmarks.harness import duration, once
from trophic.tables import Table

CHAIN, START = "tr.Model.load('seasonal-food')", "{'x': 0.8, 'y': 0.2, 'z': 8}"
CALLS = {
    "`import trophic`": "",
    "`trophic --help`": "from trophic.cli.main import main; main(['--help'])",
    "`simulate`": f"tr.simulate({CHAIN}, {START}, (0, 2000))",
    "`simulate`, with a delay": (
        "tr.simulate(tr.Model.load('additional-food'), {'x': 200, 'y': 100}, (0, 200))"
    ),
    "`simulate`, stiff": "tr.simulate(tr.Model({'x': '1e9*(cos(t) - x)'}), {'x': 1}, 100)",
    "`sweep`, with extrema and exponents": (
        f"tr.sweep({CHAIN}, {{'alpha': range(32)}}, {START}, 2000, lyapunov=1, progress=False)"
    ),
    "`simulate_pattern`": (
        "tr.simulate_pattern(tr.Model.load('turing-patterns'), tr.Grid((150, 150), 200), 10)"
    ),
}


def cold_and_warm(call: str) -> list[float]:
    command = [sys.executable, "-c", f"import trophic as tr; {call}"]
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"TROPHIC_CACHE": cache}
        run = partial(subprocess.check_output, command, env=environment)
        return [once(run)[0], min(once(run)[0], once(run)[0])]


def rows() -> Table:
    found = [(name, *map(duration, cold_and_warm(call))) for name, call in CALLS.items()]
    return Table(("first call", "cold cache", "warm cache"), found)
