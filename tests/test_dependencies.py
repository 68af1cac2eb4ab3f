"""pyproject.toml declares what the library imports, each with the oldest version that works."""

import ast
import re
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

ROOT = Path(__file__).parents[1]
DEPENDENCIES = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"][
    "dependencies"
]


def imported_packages():
    for path in (ROOT / "lib").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name.partition(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and not node.level:
                yield node.module.partition(".")[0]


def test_every_imported_package_is_declared():
    packages = set(imported_packages()) - sys.stdlib_module_names - {"trophic"}
    providers = packages_distributions()
    needed = {providers.get(name, [name])[0].lower().replace("_", "-") for name in packages}
    assert "numpy" in needed
    assert needed - {requirement.partition(">=")[0] for requirement in DEPENDENCIES} == set()


def test_every_dependency_has_a_lower_bound():
    assert [text for text in DEPENDENCIES if not re.fullmatch(r"[a-z-]+>=[\d.]+", text)] == []
