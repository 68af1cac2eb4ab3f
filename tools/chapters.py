"""What the executed notebooks hold: figures, verdicts and headlines."""

import re
from dataclasses import dataclass
from pathlib import PurePosixPath
from typing import Any

from nbformat import NotebookNode


def is_chapter(page: str) -> bool:
    """Whether the notebook with this Sphinx name stands at the top of `book/`."""
    return PurePosixPath(page).parent.name == "book"


def outputs(notebook: NotebookNode) -> list[NotebookNode]:
    return [output for cell in notebook.cells for output in cell.get("outputs", [])]


def figures(notebook: NotebookNode) -> dict[str, NotebookNode]:
    """The outputs of `show` and `explore` in order, by name; by number if they have none."""
    shown = [output for output in outputs(notebook) if "trophic" in output.get("metadata", {})]
    names = [output.metadata.trophic.get("name") or str(i) for i, output in enumerate(shown, 1)]
    if len(set(names)) < len(names):
        raise ValueError(f"two figures of one notebook have the same name: {', '.join(names)}")
    return dict(zip(names, shown, strict=True))


def _annotations(notebook: NotebookNode) -> list[dict[str, Any]]:
    return [output.get("metadata", {}).get("text/markdown", {}) for output in outputs(notebook)]


def judged(notebook: NotebookNode) -> list[str]:
    """The id of each claim or note that is displayed with its evidence, in order."""
    return [entry["judged"] for entry in _annotations(notebook) if "judged" in entry]


@dataclass(frozen=True)
class Chapter:
    """One paper's notebook. `rows` are those of its table of claims."""

    name: str
    title: str
    headline: str
    paper: str
    rows: list[dict[str, Any]]
    cover: NotebookNode

    @classmethod
    def of(cls, page: str, notebook: NotebookNode) -> "Chapter":
        tables = [entry for entry in _annotations(notebook) if "rows" in entry]
        covers = [shown for shown in figures(notebook).values() if shown.metadata.trophic["cover"]]
        if len(tables) != 1 or len(covers) != 1:
            raise ValueError(f"{page} needs one claims.table() and one figure with cover=True")
        prose = "\n\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")
        return cls(
            name=PurePosixPath(page).name,
            title=prose.splitlines()[0].lstrip("# "),
            headline=re.findall(r"(?s)## Findings\s+- (.*?\.)\s", prose)[0],
            paper=tables[0]["paper"],
            rows=tables[0]["rows"],
            cover=covers[0],
        )
