import subprocess
import sys

import nbformat
from nbclient import NotebookClient

BAR = """
import ipykernel
import trophic.progress

trophic.progress.PATIENCE = 0
trophic.progress.progress_bar(True, total=7).close()
"""


def test_a_script_keeps_the_bar_out_of_its_output(monkeypatch):
    monkeypatch.delenv("TQDM_DISABLE")
    run = subprocess.run([sys.executable, "-c", BAR], capture_output=True, text=True, check=True)
    assert run.stdout == ""
    assert "0/7" in run.stderr


def test_a_notebook_does_not_show_the_bar_as_an_error(monkeypatch):
    monkeypatch.delenv("TQDM_DISABLE")
    cell = nbformat.v4.new_code_cell(BAR)
    notebook = NotebookClient(nbformat.v4.new_notebook(cells=[cell])).execute()
    bars = [output for output in notebook.cells[0].outputs if "0/7" in output.text]
    assert [bar.name for bar in bars] == ["stdout"]
