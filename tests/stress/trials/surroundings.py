"""Saving, exporting and drawing, and the commands."""

import json
import pickle
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from types import SimpleNamespace

import matplotlib.pyplot as plt
import nbformat

import trophic as tr
from trophic.cli.main import _run

from .. import oracles
from ..oracles import require
from .steady import is_hopf_point
from .subject import autonomous, trial


@contextmanager
def saved(s, name="model.toml"):
    with TemporaryDirectory() as folder:
        s.model.save(path := Path(folder) / name)
        yield path


@trial()
def save(s):
    with saved(s) as path:
        require(tr.Model.load(path) == s.model, "the saved model differs")
    require(pickle.loads(pickle.dumps(s.model)) == s.model, "the pickled model differs")


@trial(every=8)
def save_for_xppaut(s):
    with saved(s, "model.ode") as path:
        require(path.read_text(encoding="utf-8"), "the file is empty")
    raise oracles.Unchecked("the file was written, but not run")


@trial(every=4)
def to_frame_and_pickle(s):
    for name, result in s.results.items():
        copy = pickle.loads(pickle.dumps(result))
        require(repr(copy) == repr(result), f"the pickled {name} differs")
        require(copy.to_frame().equals(result.to_frame()), f"the pickled {name} has other columns")


@trial(every=32)
def plot(s):
    pictured = ("equilibria", "solution", "recurrence", "sweep", "survey", "orbit", "cycles")
    for name in (*pictured, "diagram", "curves", "dispersion", "patterns", "snapshots"):
        if s.results.get(name):
            try:
                ax = s.results[name].plot()
                require(ax.has_data() or ax.figure.axes[0].has_data(), f"the {name} is blank")
            finally:
                plt.close("all")


def command(s, name, path, *flags):
    """What a command prints. It is entered below `main`, which turns exceptions into text."""
    return _run([name, str(path), "--vary", s.parameter, *map(repr, s.bounds), *map(str, flags)])


@trial(autonomous, every=16)
def analyse_command(s):
    with saved(s) as path:
        report = json.loads(command(s, "analyse", path, "--json"))
    states = [s.case.plain(point["state"]) for point in report["equilibria"] or ()]
    oracles.are_all_equilibria(s.reference, states)
    for point in report["hopf_points"]:
        is_hopf_point(s, SimpleNamespace(**point))


@trial(every=64)
def diagram_command(s):
    with saved(s) as path:
        command(s, "diagram", path, "-o", path.with_suffix(".png"))
        require(path.with_suffix(".png").read_bytes().startswith(b"\x89PNG"), "no figure")


@trial(every=32)
def notebook_command(s):
    """The notebook's own checks, which are simulations, must pass."""
    starts = [word for name, x in s.start.items() for word in ("--start", f"{name}={x}")]
    with saved(s) as path:
        try:
            command(s, "notebook", path, *starts, "-o", output := path.with_suffix(".ipynb"))
        except tr.AnalysisError as failure:
            cells = nbformat.read(output, 4).cells if output.exists() else []
            errors = {out.get("ename") for cell in cells for out in cell.get("outputs", ())}
            require("AssertionError" not in errors, failure)
            if cells and not errors & {"AnalysisError", "SimulationError"}:
                raise RuntimeError(failure) from None
            raise
