"""`trophic diagram`: the points that it prints, and the file that it writes."""

import json

import pytest
from PIL import Image
from pytest import approx


def test_points_and_figure(folder, run):
    rows = [line.split() for line in run("diagram rosenzweig.toml --vary K 0.5 4").splitlines()]
    assert ["transcritical", "1"] in [row[:2] for row in rows]
    assert ["Hopf,", "supercritical", "3"] in [row[:3] for row in rows]
    assert rows[-1] == ["Wrote", "rosenzweig-K.png."]
    with Image.open(folder / "rosenzweig-K.png") as image:
        assert image.convert("L").getextrema() == (0, 255)


def test_cycles_of_signed_variables_as_json(folder, run):
    result = json.loads(run("diagram nerve.toml --vary I 0.5 0.6 --species w -o a.svg --json"))
    hopf, fold = result["special_points"]
    assert (hopf["kind"], fold["kind"]) == ("hopf", "fold of cycles")
    assert fold["value"] == approx(0.5508215, abs=1e-6)
    assert "<svg" in (folder / result["figure"]).read_text(encoding="utf-8")


def test_a_forced_model(folder, run):
    assert json.loads(run("diagram seasonal.toml --vary r 1 2 --json"))["special_points"] == []
    assert (folder / "seasonal-r.png").exists()


def test_nothing_is_overwritten(folder, fails):
    (folder / "rosenzweig-K.png").write_text("mine")
    assert "left as it is" in fails("diagram rosenzweig.toml --vary K 1 2")
    assert (folder / "rosenzweig-K.png").read_text() == "mine"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("rosenzweig.toml", "required: --vary"),
        ("rosenzweig.toml --vary K 1 2 -o a.toml", "must end in .png or"),
        ("rosenzweig.toml --vary K 1 2 --species z", "unknown species 'z'"),
        ("brusselator.toml --vary D 1 2", "changes only diffusion"),
        ("conserved.toml --vary k 1 2", "--start"),
    ],
)
def test_bad_arguments_leave_no_file(folder, fails, arguments, message):
    assert message in fails(f"diagram {arguments}")
    assert {path.suffix for path in folder.iterdir()} == {".toml"}
