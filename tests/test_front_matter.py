import re
import tomllib
from pathlib import Path

import yaml

import trophic

ROOT = Path(__file__).parents[1]


def test_the_readme_example_prints_what_the_readme_says(capsys):
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    code, printed = re.findall(r"```python\n(.*?)```.*?```text\n(.*?)```", readme, re.S)[0]
    exec(code, {})
    assert capsys.readouterr().out == printed


def test_the_citation_describes_this_release():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text(encoding="utf-8"))
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    book = yaml.safe_load((ROOT / "_config.yml").read_text(encoding="utf-8"))
    assert {"cff-version", "message", "title", "authors"} <= set(citation)
    assert (citation["version"], citation["license"]) == (trophic.__version__, project["license"])
    assert citation["title"] == book["title"]
