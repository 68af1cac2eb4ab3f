"""Where the book's source is published, if the build can tell, and the links that follow."""

import os
import re
import subprocess
from pathlib import Path
from urllib.parse import quote

BRANCH = "main"
_REMOTE = re.compile(
    r"(?:https://(?:[^/]*@)?(?P<web>[\w.-]+(?::\d+)?)/"
    r"|ssh://(?:[^/]*@)?(?P<ssh>[\w.-]+)(?::\d+)?/"
    r"|[\w.-]+@(?P<short>[\w.-]+):)"
    r"(?P<path>[\w.-]+(?:/[\w.-]+?)+)(?:\.git)?/?"
)


def git(folder: Path, *arguments: str) -> str:
    """What git prints, or nothing outside a checkout."""
    try:
        run = subprocess.run(["git", *arguments], cwd=folder, text=True, capture_output=True)
    except OSError:
        return ""
    return run.stdout.strip() if run.returncode == 0 else ""


def address(folder: Path) -> str:
    """The repository's web address, without any credentials; empty if none is known."""
    remote = os.environ.get("TROPHIC_REPOSITORY") or git(folder, "remote", "get-url", "origin")
    if not (found := _REMOTE.fullmatch(remote)):
        return ""
    host = found["web"] or found["ssh"] or found["short"]
    return f"https://{host}/{found['path']}" if "." in host else ""


def links(repository: str, page: str) -> list[str]:
    """Markdown links for the file `page`. Colab opens notebooks from GitHub only."""
    if not repository:
        return []
    found = [f"[source]({repository}/blob/{BRANCH}/{page})"]
    if page.endswith(".ipynb"):
        binder = f"https://mybinder.org/v2/git/{quote(repository, safe='')}/{BRANCH}"
        found.append(f"[Binder]({binder}?labpath={quote(page, safe='')})")
        if (name := repository.removeprefix("https://github.com/")) != repository:
            colab = f"https://colab.research.google.com/github/{name}/blob/{BRANCH}/{page}"
            found.append(f"[Colab]({colab}), where it asks for the address `{repository}`")
    return found
