"""The API reference: every exported name, under the subpackage that defines it."""

import inspect
import re
from importlib import import_module
from typing import Any

import trophic
from trophic.cli import checks

SECTIONS = {
    "model": "Models",
    "results": "What every result has",
    "analysis": "Equilibria, stability and Hopf points",
    "continuation": "Diagrams, and curves in two parameters",
    "cycles": "Cycles",
    "simulation": "Simulation",
    "sweeps": "Sweeps, Lyapunov exponents, regimes and surveys",
    "spatial": "Space",
    "claims": "Claims",
    "display": "Display",
    "errors": "Errors",
}
MADE_BY_USERS = ("About", "Grid", "Model", "Table")
_SECTION = re.compile(r"(?m)^(Args|Attributes|Returns|Raises):\n((?: {4}.*\n)+)")


def reference() -> str:
    parts, waiting = [], set(trophic.__all__)
    for name, title in SECTIONS.items():
        module = import_module(f"trophic.{name}")
        flat = [n for n in trophic.__all__ if getattr(trophic, n).__module__.split(".")[1] == name]
        flat.sort(key=lambda n: (n not in ("Model", "TrophicError"), n[0].isupper()))
        nested = [n for n in getattr(module, "__all__", ()) if n not in flat]
        waiting -= set(flat)
        parts.append(f"## {title}")
        for owner, names in ((trophic, flat), (module, nested)):
            parts += [_entry(f"{owner.__name__}.{n}", getattr(owner, n)) for n in names]
    parts.append("## Checks in generated notebooks")
    parts += [_entry(f"trophic.cli.checks.{n}", getattr(checks, n)) for n in checks.__all__]
    if waiting:
        raise ValueError(f"no section of the reference holds {', '.join(sorted(waiting))}")
    return "\n\n".join(parts)


def format_docstring(
    app: Any, what: str, name: str, _: Any, options: Any, lines: list[str]
) -> None:
    """Google-style sections as lists. Napoleon would take the text before any colon for a type."""
    text = re.sub(
        r"(`[^`]*`|\*\*\S+\*\*)|[|*]", lambda found: found[1] or "\\" + found[0], "\n".join(lines)
    )
    lines[:] = _SECTION.sub(_section, text + "\n").split("\n")


def _section(found: re.Match[str]) -> str:
    body = found[2]
    if found[1] != "Returns":
        body = re.sub(r"(?m)^ {4}(\S[^:\n]*):", r"    * **\1**:", body)
        body = re.sub(r"(?m)^ {8,}", " " * 6, body)
    return f":{found[1].replace('Args', 'Arguments')}:\n{body}"


def _entry(path: str, thing: object) -> str:
    if inspect.isfunction(thing):
        return f"```{{eval-rst}}\n.. autofunction:: {path}\n```"
    if not inspect.isclass(thing):
        return ""
    # A result is made by the library, so its constructor is no part of the interface.
    signature = "" if thing.__name__ in MADE_BY_USERS else "()"
    # What all results share is listed once.
    hidden = "columns, by_species" + ("" if thing is trophic.Result else ", table")
    options = f"   :members:\n   :exclude-members: {hidden}"
    return f"```{{eval-rst}}\n.. autoclass:: {path}{signature}\n{options}\n```"
