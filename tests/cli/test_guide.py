"""The reference pages agree with the code."""

import re
from pathlib import Path

from trophic import datafiles, names
from trophic.model import syntax, system, translate

GUIDE = Path(__file__).parents[2] / "book" / "guide"
FILES = (GUIDE / "model-files.md").read_text(encoding="utf-8")


def test_the_example_file_has_the_equilibrium_it_should(folder, analysed):
    (folder / "a.toml").write_text(re.search(r"```toml(.*?)```", FILES, re.S)[1], encoding="utf-8")
    assert analysed("a.toml --set enriched")["equilibria"][-1]["state"] == {"x": 1, "y": 1.6}


def test_the_stated_limits_and_functions_are_the_real_ones():
    modules = (datafiles, names, syntax, system, translate)
    limits = {k: v for module in modules for k, v in vars(module).items() if k.startswith("MAX_")}
    stated = re.findall(r"\| ([\d,]+) \|$", FILES, re.M)
    assert sorted(stated) == sorted(f"{limit:,}" for limit in limits.values())
    listed = " ".join(re.findall(r"^\| (?:Functions|Switches) \|(.*?)\|", FILES, re.M))
    assert set(re.findall(r"`(\w+)", listed)) == set(translate.FUNCTIONS)


def test_every_json_field_is_documented(analysed):
    result = analysed("brusselator.toml --vary B 1 8")
    lists = ("equilibria", "special_points", "branches", "hopf_points", "turing_thresholds")
    objects = [result, result["vary"], result["equilibria"][0]["dispersion"]]
    fields = {field for part in objects + [result[name][0] for name in lists] for field in part}
    page = (GUIDE / "command-line.md").read_text(encoding="utf-8")
    assert fields <= set(re.findall(r"`(\w+)`", page))
