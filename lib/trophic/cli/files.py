"""Checking an output file's name, and quoting text from files safely."""

import os
from collections.abc import Sequence
from pathlib import Path

from trophic.errors import InputError


def check_free(path: Path, suffixes: Sequence[str]) -> None:
    """Refuse before the work is done, not after."""
    if os.path.lexists(path):
        raise InputError(f"{path} exists and was left as it is; name a new file with --output")
    if path.suffix.lower() not in suffixes:
        raise InputError(f"--output {path}: the name must end in {' or '.join(suffixes)}")
    if not (os.path.isdir(path.parent) and os.access(path.parent, os.W_OK)):
        raise InputError(f"{path.parent} is not a writable folder; choose another with --output")


def one_line(text: str) -> str:
    """Text from a file, without line breaks or anything that a terminal would obey."""
    return "".join(filter(str.isprintable, " ".join(text.split())))
