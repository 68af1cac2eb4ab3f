"""Markdown made during the build, for each `<!-- generated: name -->` in a page."""

import base64
import platform
from collections import Counter
from collections.abc import Callable
from importlib.metadata import version
from typing import Any

import trophic as tr
from tools import downloads
from tools.chapters import Chapter
from tools.jobs import ROOT
from tools.reference import reference
from tools.repository import git
from trophic.claims.files import NOTE
from trophic.tables import Table

PACKAGES = ("numpy", "scipy", "sympy", "llvmlite", "matplotlib", "jupyter-book")
Row = dict[str, Any]


def cards(chapters: list[Chapter]) -> str:
    """Each chapter's cover picture, and the first sentence of its findings."""
    parts = []
    for chapter in chapters:
        picture = ROOT / "_build" / "covers" / f"{chapter.name}.png"
        picture.parent.mkdir(parents=True, exist_ok=True)
        picture.write_bytes(base64.b64decode(chapter.cover.data["image/png"]))
        parts += [
            "::::{container} chapter-card",
            f":::{{image}} /{picture.relative_to(ROOT).as_posix()}",
            f":alt: {_line(chapter.cover.data['text/plain'])}",
            ":::",
            f"**[{chapter.title}]({chapter.name}.ipynb)**\n",
            f"{chapter.paper}. {_line(chapter.headline)}",
            "::::",
        ]
    return "\n".join([":::::{container} chapter-cards", *parts, ":::::"])


def tally(chapters: list[Chapter]) -> str:
    rows = [row for chapter in chapters for row in chapter.rows if row["role"] == "main"]
    return f"**{len(rows)} main claims: {_counts(rows)}.**"


def main_claims(chapters: list[Chapter]) -> str:
    table = []
    for chapter in chapters:
        heading = f"**[{chapter.title}]({chapter.name}.ipynb)**, {chapter.paper}"
        table.append([heading, "", ""])
        table += [
            [_cell(_statement(row)), _verdict(chapter, row), _cell(row["robustness"])]
            for row in chapter.rows
            if row["role"] == "main"
        ]
    text = Table(["main claim", "verdict", "how robust"], table)._repr_markdown_()
    return f":::{{container}} findings\n{text}\n:::"


def details(chapters: list[Chapter]) -> str:
    """For each paper, folded: the claims that are not main ones, and then the notes."""
    parts = []
    for chapter in chapters:
        claims = [row for row in chapter.rows if row["role"] == "detail"]
        notes = [row for row in chapter.rows if row["role"] == NOTE]
        summary = ", ".join(filter(None, [_counts(claims), _counts(notes)]))
        parts.append(f":::{{dropdown}} {chapter.paper}: {summary or 'none'}")
        parts += [
            f"- {_verdict(chapter, row)}: {_statement(row)} ({row['where']}) "
            f"{_line(row['evidence'])}"
            for row in claims + notes
        ]
        parts.append(":::\n")
    return "\n".join(parts)


def findings_file(chapters: list[Chapter]) -> str:
    return downloads.link("book/findings", "findings.csv", "findings.csv")


def build(chapters: list[Chapter]) -> str:
    """The commit and versions of this build."""
    commit = git(ROOT, "describe", "--always", "--abbrev=12", "--dirty= with local changes")
    rows = [
        ("commit", commit or "unknown: not built from a git checkout"),
        ("Python", platform.python_version()),
        ("trophic", tr.__version__),
        *((name, version(name)) for name in PACKAGES),
    ]
    return Table(["component", "version"], rows)._repr_markdown_()


def _statement(row: Row) -> str:
    proviso = f" *Proviso:* {row['proviso']}" if row["proviso"] else ""
    return _line(row["statement"] + proviso)


def _verdict(chapter: Chapter, row: Row) -> str:
    return f"{{ref}}`{row['verdict']} <{chapter.name}-claim-{row['id'].lower()}>`"


def _counts(rows: list[Row]) -> str:
    counts = Counter(row["verdict"] for row in rows).most_common()
    plural = {NOTE: "notes", "holds with a proviso": "hold with a proviso"}
    return ", ".join(f"{n} {plural.get(word, word) if n > 1 else word}" for word, n in counts)


def _cell(text: str) -> str:
    return _line(text).replace("|", r"\|")


def _line(text: str) -> str:
    return " ".join(text.split())


GENERATORS: dict[str, Callable[[list[Chapter]], str]] = {
    make.__name__: make for make in (cards, tally, main_claims, details, findings_file, build)
} | {"reference": lambda chapters: reference()}
