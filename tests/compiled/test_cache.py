"""The cache may be damaged, unwritable or out of date without changing any result."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

import trophic
from trophic.compiled.cache import cached


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("TROPHIC_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


def test_an_entry_is_made_once(folder):
    assert cached(["a"], lambda: b"first") == b"first"
    assert cached(["a"], lambda: b"second") == b"first"
    assert cached(["b"], lambda: b"second") == b"second"


@pytest.mark.parametrize("damage", [lambda _: b"", lambda b: b[:-1], lambda b: b[:-1] + b"?"])
def test_a_damaged_entry_is_replaced(folder, damage):
    cached(["a"], lambda: b"first")
    (entry,) = folder.iterdir()
    entry.write_bytes(damage(entry.read_bytes()))
    assert cached(["a"], lambda: b"second") == b"second"
    assert cached(["a"], lambda: b"third") == b"second"


def test_an_unwritable_cache_leaves_nothing_behind(folder, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    # Permissions do not stop the superuser, but a file in the folder's place does.
    folder.write_text("mine")
    assert cached(["a"], lambda: b"first") == b"first"
    assert list(tmp_path.iterdir()) == [folder] and folder.read_text() == "mine"


def test_an_upgrade_does_not_reach_a_running_process_or_poison_the_cache(folder, tmp_path):
    shutil.copytree(Path(trophic.__file__).parent, tmp_path / "trophic")
    kernel = tmp_path / "trophic" / "answer.py"
    kernel.write_text(
        "from typing import NamedTuple\n"
        "class Given(NamedTuple):\n    n: int\n"
        "def answer(m: Given):\n    return m.n + 1\n"
    )
    script = f"""
from pathlib import Path
from typing import NamedTuple
from trophic.compiled.kernels import Kernel
kernel, path = Kernel("trophic.answer", "answer"), Path({str(kernel)!r})
path.write_text(path.read_text().replace("+ 1", "+ 2"))
print(kernel.compile()(NamedTuple("Given", [("n", int)])(10)))
"""
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    command = [sys.executable, "-c", script]
    assert [int(subprocess.check_output(command, env=environment)) for _ in range(2)] == [11, 12]
