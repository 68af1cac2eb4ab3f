"""Files that the first release read or wrote still work. `files/README.md` gives their origins."""

import json
import re
import shutil
from pathlib import Path

import nbformat
import numpy as np
import pytest
from nbclient import NotebookClient

import trophic as tr
from trophic.cli.main import main

FILES = Path(__file__).parent / "files"


def test_model_file():
    model = tr.Model.load(FILES / "delayed.toml")
    assert model.about.title == "A predator with a gestation delay"
    assert model.about.meanings["r"] == "prey growth rate"
    assert model.parameters["τ"] == 0.1
    # θ·x/(1 + x) = d gives x = 1, and then y = 2(1 − 1/K).
    assert dict(tr.equilibria(model.with_set("enriched"))[-1].state) == pytest.approx(
        {"x": 1, "y": 1.6}
    )


def test_claims_file():
    claims = tr.Claims.load(FILES / "claims.toml")
    claims.judge("formula", False, "It saturates.")
    assert [judged.verdict for judged in claims.table().verdicts] == [
        "reproduced",
        "not reproduced",
        "supported",
        "corrected",
        "not checkable",
    ]


def resume(folder):
    return tr.sweep(
        tr.Model.load(FILES / "delayed.toml"),
        {"K": np.linspace(2, 5, 40)},
        {"x": 1, "y": 0.5},
        60,
        history={"x": 0.8, "y": 0.5},
        lyapunov=1,
        keep=2,
        checkpoint=folder,
        progress=False,
    )


@pytest.mark.filterwarnings("ignore::trophic.errors.TrophicWarning")
@pytest.mark.parametrize(("name", "done"), [("sweep-complete", 40), ("sweep-half", 32)])
def test_checkpoint(name, done, tmp_path):
    result = resume(shutil.copytree(FILES / name, tmp_path / name))
    parts = sorted((FILES / "sweep-complete").glob("part-*.npz"))
    stored = np.concatenate([np.load(part)["final"] for part in parts])
    final = np.array([result.final["x"], result.final["y"]]).T
    assert np.array_equal(final[:done], stored[:done])
    assert final == pytest.approx(stored, rel=1e-5)
    assert result.regimes.shape == (40,)
    for file in (FILES / name).iterdir():
        assert (tmp_path / name / file.name).read_bytes() == file.read_bytes()


def assert_holds(new, old, place="report"):
    """Fields may be added, and notes reworded; everything else is as it was."""
    if isinstance(old, dict):
        assert old.keys() <= new.keys(), place
        for key in old.keys() - {"notes"}:
            assert_holds(new[key], old[key], f"{place}.{key}")
    elif isinstance(old, list):
        assert len(new) == len(old), place
        for index, pair in enumerate(zip(new, old, strict=True)):
            assert_holds(*pair, f"{place}[{index}]")
    else:
        expected = pytest.approx(old, rel=1e-6, abs=1e-9) if isinstance(old, float) else old
        assert new == expected, place


@pytest.mark.parametrize(("name", "vary"), [("delayed", "τ 0 3"), ("spatial", "B 2 6")])
def test_json_report(name, vary, capsys):
    assert main(["analyse", str(FILES / f"{name}.toml"), "--vary", *vary.split(), "--json"]) == 0
    stored = json.loads((FILES / f"{name}.json").read_text("utf-8"))
    assert_holds(json.loads(capsys.readouterr().out), stored)


def numbers(cell):
    texts = (out.get("data", {}).get("text/plain", out.get("text", "")) for out in cell.outputs)
    return set(re.findall(r"-?\d+\.\d+(?:e-?\d+)?", " ".join(texts)))


def test_generated_notebook_passes_its_checks_and_gives_its_numbers():
    stored = nbformat.read(FILES / "spatial.ipynb", 4)
    rerun = NotebookClient(nbformat.read(FILES / "spatial.ipynb", 4), timeout=900).execute()
    cells = [pair for pair in zip(stored.cells, rerun.cells, strict=True) if "outputs" in pair[0]]
    assert any(numbers(old) for old, _ in cells)
    for old, new in cells:
        assert numbers(old) <= numbers(new), old.source
