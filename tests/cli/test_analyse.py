"""`trophic analyse` against closed forms."""

import codecs
import os
import subprocess
import sys
from math import acos, log, sqrt

import numpy as np
import pytest
from pytest import approx

from trophic.datafiles import data_folder


def test_an_ordinary_equation(analysed):
    result = analysed("rosenzweig.toml --vary K 0 10")
    assert [(*e["state"].values(), e["stable"]) for e in result["equilibria"]] == [
        (0, 0, False),
        (2, 0, False),
        (1, 1, True),
    ]
    (hopf,) = result["hopf_points"]
    assert (hopf["value"], hopf["omega"]) == approx((3, 1 / sqrt(6)))
    assert hopf["c1"] == approx({"re": -0.1, "im": -0.1343817})
    assert (hopf["crossing"], hopf["criticality"], hopf["cycles"]) == (1, "supercritical", "above")
    assert result["branches"][0]["searched"] == approx([1, 10], abs=1e-5)
    assert result["branches"][0]["notes"] == ["It ends at K = 1 (transcritical)."]
    assert result["exhaustive"]
    assert result["turing_thresholds"] is None


@pytest.mark.parametrize("capacity", [0.5, 50])
def test_the_range_is_searched_whatever_the_models_own_value(analysed, capacity):
    result = analysed(f"rosenzweig.toml --set K={capacity} --vary K 0.2 10")
    assert [point["value"] for point in result["hopf_points"]] == approx([3])


def test_a_delay_equation(analysed):
    feedback = 0.175 * (log(8 / 0.175) - 1)
    omega = sqrt(feedback**2 - 0.175**2)
    delays = [(acos(-0.175 / feedback) + 2 * np.pi * j) / omega for j in range(2)]
    result = analysed("blowflies.toml --vary τ 0 30")
    assert [point["value"] for point in result["hopf_points"]] == approx(delays)
    assert [point["unstable_roots"] for point in result["hopf_points"]] == [0, 2]
    assert not result["exhaustive"]


def test_a_boundary_equilibrium_that_loses_stability_is_reported(folder, analysed):
    text = '[equations]\nx = "x*(1 - x(t - tau) - y)"\ny = "y*(x - 2)"\n[parameters]\ntau = 1'
    (folder / "prey.toml").write_text(text)
    (hopf,) = analysed("prey.toml --vary tau 0 3")["hopf_points"]
    assert (hopf["value"], hopf["state"]) == (approx(np.pi / 2), {"x": 1, "y": 0})


def test_a_subcritical_point_in_a_negative_range(analysed):
    (hopf,) = analysed("subcritical.toml --vary mu -1e-1 1")["hopf_points"]
    assert (hopf["l1"], hopf["criticality"], hopf["cycles"]) == (approx(2), "subcritical", "below")


def test_diffusion(analysed):
    result = analysed("brusselator.toml --vary B 1 8")
    assert result["equilibria"][0]["dispersion"]["kind"] == "Turing"
    assert result["hopf_points"][0]["value"] == approx(5)
    (turing,) = result["turing_thresholds"]
    assert (turing["value"], turing["wavenumber"]) == approx(((1 + 2 / sqrt(8)) ** 2, 0.5**0.25))
    (turing,) = analysed("brusselator.toml --vary D 1 100")["turing_thresholds"]
    assert (turing["value"], turing["patterns"]) == (approx(4 / (sqrt(3.2) - 1) ** 2), "above")
    assert analysed("brusselator.toml --vary D 1 2")["turing_thresholds"] == []


def test_an_unbounded_wavenumber_is_null(folder, analysed):
    text = (folder / "brusselator.toml").read_text()
    (folder / "still.toml").write_text(text.replace("u = 1\n", ""))
    assert analysed("still.toml")["equilibria"][0]["dispersion"]["bands"][-1][1] is None


def test_each_of_several_equilibria_is_followed_once(analysed):
    # The folds are where r = 2u³/(1 + u²)² and 10 = 2u³/(u² − 1).
    u = np.sort(np.roots([2, -10, 0, 10]))[1:]
    high, low = 2 * u**3 / (1 + u**2) ** 2
    spans = [b["searched"] for b in analysed("budworm.toml --vary lambda 0.1 1")["branches"]]
    assert np.array(spans) == approx(np.array([[0.1, high], [low, high], [low, 1]]), rel=1e-6)


def test_a_hopf_point_beyond_a_fold(folder, analysed):
    # x = ±√(1 − p) folds at p = 1, and y, z oscillate about 0 where x = −1/2, so at p = 3/4.
    (folder / "folded.toml").write_text("""signed = ["x", "y", "z"]
        equations = { x = "1 - p - x^2", y = "growth*y - z", z = "growth*z + y" }
        definitions = { growth = "-x - 1/2 - y^2 - z^2" }
        parameters = { p = 0.1 }""")
    result = analysed("folded.toml --vary p 0 2")
    points = [(point["kind"], point["value"]) for point in result["special_points"]]
    assert points == [("hopf", approx(0.75)), ("fold", approx(1))]
    (hopf,) = result["hopf_points"]
    assert result["branches"][hopf["branch"]]["state"]["x"] == approx(-sqrt(0.9))


def test_the_start_fixes_a_conserved_total(analysed):
    result = analysed("plankton.toml --vary d 0.05 0.33")
    assert [point["value"] for point in result["hopf_points"]] == approx([0.249050], abs=1e-6)
    assert "fold" not in [point["kind"] for point in result["special_points"]]
    richer = analysed("plankton.toml --start N=2")["equilibria"]
    assert [sum(e["state"].values()) for e in richer] == approx([4] * 3)


def test_signed_variables(analysed):
    result = analysed("nerve.toml --vary I -2 2")
    (rest,) = result["equilibria"]
    assert rest["state"]["v"] == approx(np.roots([-1 / 3, 0, -1 / 4, -2]).real.min())
    v = sqrt(1 - 0.064)
    current = v / 4 + v**3 / 3
    assert [point["value"] for point in result["hopf_points"]] == approx([-current, current])
    assert [branch["searched"] for branch in result["branches"]] == [[-2, 2]]


def test_what_has_no_answer_is_null_with_a_reason(analysed):
    forced, conserved = analysed("seasonal.toml"), analysed("conserved.toml")
    assert (forced["equilibria"], forced["hopf_points"], conserved["equilibria"]) == (None,) * 3
    assert forced["notes"][0].endswith("; --set A=0 removes the forcing.")
    assert "continuum" in conserved["notes"][0]
    assert analysed("seasonal.toml --set A=0")["equilibria"][1]["state"] == {"x": 1}
    assert analysed("explosive.toml")["equilibria"] == []


def test_single_values_override_a_named_set(analysed):
    assert analysed("rosenzweig.toml --set K=5 --set rich")["parameters"] == {"K": 5, "unused": 2}


def test_text(run):
    rows = [line.split() for line in run("analyse rosenzweig.toml --vary K 2 4").splitlines()]
    assert ["2", "0", "0.166667", "unstable"] in rows
    assert ["3", "0.408248", "+1", "0", "-0.244949", "supercritical", "above"] in rows
    assert "Turing threshold\nB " in run("analyse brusselator.toml --vary B 1 4")
    assert "No non-negative equilibrium" in run("analyse explosive.toml")


@pytest.mark.parametrize("name", ["additional-food", "turing-patterns"])
def test_the_books_models_by_name(analysed, folder, name):
    text = (data_folder("models") / f"{name}.toml").read_text(encoding="utf-8")
    text = text.replace("alpha", "α").replace(" - ", " − ").replace("\n", "\r\n")
    (folder / "saved.toml").write_bytes(codecs.BOM_UTF16_LE + text.encode("utf-16-le"))
    assert analysed("saved.toml")["equilibria"] == analysed(name)["equilibria"] != []


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("", "required: MODEL; see trophic analyse --help"),
        ("absent.toml", "no such file"),
        ("rosenzweig.toml --frobnicate", "unrecognized arguments"),
        ("rosenzweig.toml --vary K 1", "expected 3 arguments"),
        ("rosenzweig.toml --vary k 1 2", "did you mean 'K'"),
        ("rosenzweig.toml --vary K 2 1", "from low to high"),
        ("rosenzweig.toml --vary K 1 inf", "'inf' is not a finite number"),
        ("rosenzweig.toml --vary K 1 2 --vary K 2 3", "once for each"),
        ("rosenzweig.toml --vary unused 1 2", "appears in no equation"),
        ("rosenzweig.toml --set K", "write NAME=VALUE, without spaces, or one of the sets rich"),
        ("rosenzweig.toml --set K=0,5", "write it as 0.5"),
        ("rosenzweig.toml --set K=9**9**9", "not a finite number"),
        ("rosenzweig.toml --set K=0", "not a finite number when K = 0"),
        ("blowflies.toml --vary tau -1 5", "negative"),
        ("conserved.toml --vary k 1 2", "Fix the total with --start"),
        ("rosenzweig.toml --start x=1", "no value for y"),
        ("seasonal.toml --vary r 1 2", "--set A=0"),
        ("seasonal.toml --set A=0 --vary A 0 1", "switches on the forcing"),
    ],
)
def test_bad_arguments(fails, arguments, message):
    assert message in fails(f"analyse {arguments} --json")


def test_a_bug_is_one_line_too(fails, monkeypatch):
    monkeypatch.setattr("trophic.cli.commands.analyse", lambda *_: 1 / 0)
    assert "unexpected ZeroDivisionError" in fails("analyse rosenzweig.toml", code=1)


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "trophic", "diagram", "--help"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert "--vary NAME LOW HIGH" in done.stdout
    assert "trophic.cli.main" in done.stderr
    assert not [name for name in ("numpy", "sympy", "matplotlib") if name in done.stderr]


def test_a_console_without_greek_gets_no_control_codes_and_no_crash(folder):
    text = (folder / "blowflies.toml").read_text(encoding="utf-8")
    (folder / "titled.toml").write_text('title = "a\\u001b[2Jb"\n' + text, encoding="utf-8")
    command = [sys.executable, "-m", "trophic", "analyse", "titled.toml"]
    done = subprocess.run(
        command, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "ascii"}
    )
    assert (done.returncode, done.stderr) == (0, b"")
    assert done.stdout.startswith(b"a[2Jb")
    assert b"- delta*N" in done.stdout
