"""Compiled code on disk. A cache that is missing, damaged or read-only costs only time."""

import contextlib
import hashlib
import os
import uuid
from collections.abc import Callable, Iterable
from pathlib import Path

_DIGEST = hashlib.sha256().digest_size


def cache_folder() -> Path:
    """`TROPHIC_CACHE` if set, else `trophic` in the user's cache folder."""
    if chosen := os.environ.get("TROPHIC_CACHE"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "trophic"


def cached(key: Iterable[str], make: Callable[[], bytes]) -> bytes:
    """What `make` returns, read from disk if it was stored under the same texts as `key`."""
    name = hashlib.sha256("\0".join(key).encode()).hexdigest()[:32]
    # Path.home raises RuntimeError for a user who has no home.
    with contextlib.suppress(OSError, RuntimeError):
        stored = (cache_folder() / f"{name}.bin").read_bytes()
        if stored[:_DIGEST] == _seal(name, stored[_DIGEST:]):
            return stored[_DIGEST:]
    content = make()
    with contextlib.suppress(OSError, RuntimeError):
        _store(cache_folder() / f"{name}.bin", _seal(name, content) + content)
    return content


def _seal(name: str, content: bytes) -> bytes:
    return hashlib.sha256(name.encode() + content).digest()


def _store(path: Path, content: bytes) -> None:
    """Write by renaming, so that parallel workers never read half a file."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_suffix(f".{uuid.uuid4().hex}")
    try:
        draft.write_bytes(content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
