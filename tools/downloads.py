"""Files published beside the pages: models, the numbers behind figures, and the findings."""

import csv
import html
from pathlib import Path

from nbformat import NotebookNode

import trophic as tr
from tools.chapters import Chapter, figures, is_chapter

FOLDER = "downloads"


def link(page: str, file: str, text: str) -> str:
    """HTML that leads from `page` to a published file, whose address stays the same."""
    up = "../" * page.count("/")
    return f'<a href="{up}{FOLDER}/{html.escape(file)}" download>{text}</a>'


def model_links(page: str) -> list[str]:
    name = Path(page).name
    toml, ode = link(page, f"{name}.toml", "TOML"), link(page, f"{name}.ode", "XPPAUT")
    return [f"the model as {toml} or for {ode}"] if is_chapter(page) else []


def figure_file(page: str, name: str) -> str:
    return f"{Path(page).name}/{name}.csv"


def write(site: Path, notebooks: dict[str, NotebookNode], chapters: list[Chapter]) -> None:
    folder = site / FOLDER
    for outdated in [path for path in folder.rglob("*") if path.is_file()]:
        outdated.unlink()
    folder.mkdir(exist_ok=True)
    for page, notebook in notebooks.items():
        for name, output in figures(notebook).items():
            if "text/csv" in output.data:
                path = folder / figure_file(page, name)
                path.parent.mkdir(exist_ok=True)
                path.write_bytes(output.data["text/csv"].encode())
    for chapter in chapters:
        model = tr.Model.load(chapter.name)
        model.save(folder / f"{chapter.name}.toml")
        model.save(folder / f"{chapter.name}.ode")
    rows = [
        {"chapter": chapter.name, "paper": chapter.paper, **row}
        for chapter in chapters
        for row in chapter.rows
    ]
    with (folder / "findings.csv").open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)
