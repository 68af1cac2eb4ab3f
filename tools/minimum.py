"""Run tests against the oldest versions that pyproject.toml allows: `python -m tools.minimum`.

Any arguments go to pytest, in place of the quick selection.
"""

import subprocess
import sys
import tomllib
import venv
from pathlib import Path

ROOT = Path(__file__).parents[1]
FOLDER = ROOT / ".venv-minimum"
QUICK = ["tests/model", "tests/released", "tests/stress/test_sample.py"]


def oldest() -> list[str]:
    """Each dependency, pinned to its lower bound."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    return [requirement.replace(">=", "==") for requirement in project["dependencies"]]


def main(arguments: list[str]) -> int:
    python = str(FOLDER / "bin" / "python")
    if not (FOLDER / "bin" / "pip").exists():
        venv.create(FOLDER, with_pip=True)
    install = [python, "-m", "pip", "install", "--quiet", "--no-compile", "--editable", "."]
    install += [*oldest(), "pytest", "hypothesis"]
    if (done := subprocess.run(install, cwd=ROOT, capture_output=True, text=True)).returncode:
        sys.exit(done.stdout + done.stderr)
    # Old packages warn of each other's deprecations.
    command = [python, "-m", "pytest", "-q", "--disable-warnings", *(arguments or QUICK)]
    return subprocess.run(command, cwd=ROOT).returncode


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
