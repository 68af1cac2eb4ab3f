"""nbval passes a cleared notebook with nothing compared, so the stored outputs are guarded here."""

import re
import subprocess
import symtable
import sys
from pathlib import Path

import nbformat
import pytest

ROOT = Path(__file__).parents[1]
NOTEBOOKS = [p for p in sorted(ROOT.glob("book/**/*.ipynb")) if ".ipynb_checkpoints" not in p.parts]
CHAPTERS = [path for path in NOTEBOOKS if path.parent.name == "book"]
STORED = {"text/plain", "text/markdown", "text/latex", "image/png"}


def faults(notebook):
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    outputs = [output for cell in cells for output in cell.outputs]
    found = {
        "not run once from top to bottom": [cell.execution_count for cell in cells]
        != list(range(1, len(cells) + 1)),
        "no outputs": not outputs,
        "stores frames": any(set(output.get("data", ())) - STORED for output in outputs),
        "over 1 MB": len(nbformat.writes(notebook).encode()) > 1e6,
        "cannot install the library": "%pip install" not in cells[0].source,
        "stores widgets": "widgets" in notebook.metadata,
        "stores a warning": any(output.get("name") == "stderr" for output in outputs),
        "opts out of nbval": any("nbval" in f"{c.source}{c.metadata}".lower() for c in cells),
    }
    return [fault for fault, present in found.items() if present]


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_stored_outputs(path):
    assert not faults(nbformat.read(path, as_version=4)), "run `make refresh`"


def test_clearing_one_cell_is_noticed():
    notebook = nbformat.read(CHAPTERS[0], as_version=4)
    notebook.cells[-1].update(execution_count=None, outputs=[])
    assert faults(notebook) == ["not run once from top to bottom"]


def test_changing_one_digit_fails_nbval(tmp_path):
    text = (ROOT / "book/methods/roots.ipynb").read_text(encoding="utf-8")
    assert "1.33724i" in text
    changed = tmp_path / "changed.ipynb"
    changed.write_text(text.replace("1.33724i", "1.33725i"), encoding="utf-8")
    options = ["--nbval", "--nbval-current-env", f"--nbval-sanitize-with={ROOT}/tests/nbval.cfg"]
    run = subprocess.run(
        [sys.executable, "-m", "pytest", "-q", *options, changed], capture_output=True, text=True
    )
    assert re.search(r"\b1 failed, \d+ passed", run.stdout), run.stdout


def test_each_claims_file_has_a_chapter():
    assert [p.stem for p in CHAPTERS] == [p.stem for p in sorted(ROOT.glob("data/claims/*.toml"))]


@pytest.mark.parametrize("path", CHAPTERS, ids=lambda path: path.stem)
def test_chapters_share_one_shape(path):
    cells = nbformat.read(path, as_version=4).cells
    prose = "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
    shape = [
        *("Findings", "The text and our reconstruction", "The model", "Equilibria", "Stability"),
        *("Bifurcation", "Simulation", "What it means for the ecology", "Explore"),
        "The paper's claims",
    ]
    assert [title for title in re.findall(r"^## (.*)", prose, re.M) if title in shape] == shape
    assert cells[-1].source == "claims.table()"
    assert "### Things to try" in prose
    assert any("image/png" in o.get("data", ()) for c in cells for o in c.get("outputs", ()))


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_no_visible_cell_needs_a_folded_one(path):
    cells = [c for c in nbformat.read(path, as_version=4).cells if c.cell_type == "code"]
    cells = [c for c in cells if not c.source.startswith(("!", "%%"))]  # These are not Python.
    visible = [c.source for c in cells if not {"hide-input", "remove-cell"} & set(tags(c))]
    # Whatever the visible cells use, they must define.
    command = [sys.executable, "-m", "ruff", "check", "--isolated", "--select=F821", "-"]
    run = subprocess.run(command, input="\n".join(visible).encode(), capture_output=True)
    assert run.returncode == 0, run.stdout.decode()
    # Nor may a folded cell rebind one of their names before they use it again.
    folded = set()
    for cell in cells[1:]:
        used, bound = names(cell.source)
        if "hide-input" in tags(cell):
            folded |= bound
        else:
            assert not (used - bound) & folded, cell.source
            folded -= bound


def tags(cell):
    return cell.metadata.get("tags", ())


def names(source):
    """The global names that a cell reads, and those that it binds."""
    scopes = [top := symtable.symtable(source, "cell", "exec")]
    for scope in scopes:
        scopes += scope.get_children()
    symbols = [symbol for scope in scopes for symbol in scope.get_symbols()]
    used = {s.get_name() for s in symbols if s.is_global() and s.is_referenced()}
    return used, {s.get_name() for s in top.get_symbols() if s.is_assigned()}
