"""When a notebook's run is reused, what is stored of it, and which links a page gets."""

import base64
import io

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output
from PIL import Image

from tools.execute import executed
from tools.refresh import INSTALL, compact
from tools.repository import address, links

FILES = ("lib/trophic/a.py", "data/models/a.toml", "requirements.txt")
CODE = "import uuid\nprint(uuid.uuid4())"


def test_a_run_is_reused_only_while_nothing_that_it_depends_on_changes(tmp_path):
    for name in FILES:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text("before")
    path = tmp_path / "page.ipynb"

    def output(prose="# Title", code=CODE):
        nbformat.write(new_notebook(cells=[new_markdown_cell(prose), new_code_cell(code)]), path)
        cells = executed([path], tmp_path)[path].cells
        assert cells[0].source == prose
        return cells[1].outputs[0].text

    seen = [output()]
    assert output() == output("# Other words") == seen[0]
    for name in FILES:
        (tmp_path / name).write_text("after")
        seen.append(output())
    seen.append(output(code=f"{CODE}\nedited = True"))
    assert len(set(seen)) == 5
    with pytest.raises(RuntimeError, match=r"failed: page\.ipynb"):
        output(code="1 / 0")


def with_figure(colour, level):
    Image.new("RGB", (40, 40), colour).save(buffer := io.BytesIO(), "png", compress_level=level)
    data = {"image/png": base64.b64encode(buffer.getvalue()).decode(), "text/html": "frames"}
    return new_notebook(cells=[new_code_cell(outputs=[new_output("display_data", data)])])


@pytest.mark.parametrize(("colour", "kept"), [("red", True), ("blue", False)])
def test_only_a_changed_figure_gets_new_bytes(colour, kept):
    before, after = with_figure("red", 0), with_figure(colour, 9)
    compact(after, before)
    old, new = (notebook.cells[0].outputs[0].data for notebook in (before, after))
    assert list(new) == ["image/png"]
    assert (new["image/png"] == old["image/png"]) == kept


def test_the_first_cell_installs_a_missing_library(monkeypatch):
    from IPython.core.interactiveshell import InteractiveShell

    shell, commands = InteractiveShell(), []
    shell.register_magic_function(commands.append, magic_name="pip")
    shell.run_cell(INSTALL).raise_error()
    assert not commands
    monkeypatch.setattr("importlib.util.find_spec", lambda name: None)
    shell.push({"input": lambda prompt: "https://example.org/a/b"})
    shell.run_cell(INSTALL).raise_error()
    assert commands == ["install --quiet git+https://example.org/a/b"]


@pytest.mark.parametrize(
    ("remote", "expected"),
    [
        ("https://example.org/group/book.git", "https://example.org/group/book"),
        ("https://name:secret@example.org/group/book/", "https://example.org/group/book"),
        ("git@example.org:group/sub/book.git", "https://example.org/group/sub/book"),
        ("ssh://git@example.org:22/group/book.git", "https://example.org/group/book"),
        ("/home/somebody/book", ""),
        ("file:///home/somebody/book", ""),
        ("git@alias:group/book.git", ""),
        ("", ""),
    ],
)
def test_an_address_is_public_or_absent(remote, expected, monkeypatch, tmp_path):
    monkeypatch.setenv("TROPHIC_REPOSITORY", remote)
    assert address(tmp_path) == expected


def test_links_follow_from_the_address():
    def labels(repository, page):
        return [link[1 : link.index("]")] for link in links(repository, page)]

    assert labels("", "book/a.ipynb") == []
    assert labels("https://example.org/a/b", "book/a.md") == ["source"]
    assert labels("https://example.org/a/b", "book/a.ipynb") == ["source", "Binder"]
    assert labels("https://github.com/a/b", "book/a.ipynb") == ["source", "Binder", "Colab"]
