"""Models as values, as TOML, and as .ode files that XPPAUT itself runs."""

import pickle
import shutil
import subprocess

import numpy as np
import pytest

import trophic as tr
from trophic.datafiles import data_folder

BOOK = sorted(path.stem for path in data_folder("models").glob("*.toml"))
AWKWARD = tr.Model(
    {
        "T": "-T^2/(1 + T)^(1/3) + α*heaviside(sin(t)^2 + 0.1) - abs(delay) + max(T, k, K)/10",
        "delay": "-delay^2 - 2^(-T) + log(1 + carrying_capacity) - mod(53, K)*T/k/K - exp(1)*delay",
        "p": " + ".join(f"sin({i}*p + k)/(K + {i}*T^2)^2" for i in range(1, 40)),
    },
    {"α": 0.3, "k": 2, "K": 3, "carrying_capacity": 4, "carrying_capacity2": 1e-7},
    signed=["delay", "p"],
    start={"T": 1, "delay": -0.1, "p": 0.2},
    about=tr.About(title='A "title" [1..3]\nof two lines \\', origins={"k": "a guess"}),
)
MODELS = {name: tr.Model.load(name) for name in BOOK} | {"awkward": AWKWARD}


@pytest.mark.parametrize("name", MODELS)
def test_a_saved_model_loads_whole(name, tmp_path):
    model = MODELS[name]
    model.save(tmp_path / "saved.toml")
    loaded = tr.Model.load(tmp_path / "saved.toml")
    assert (loaded, loaded.about, repr(loaded)) == (model, model.about, repr(model))
    assert pickle.loads(pickle.dumps(model)) == model


def test_equality_is_of_the_mathematics():
    model = tr.Model({"x": "r*x*(1 - x/K)"}, {"r": 1, "K": 2})
    same = tr.Model({"x": "x * r * room"}, {"K": 2, "r": 1}, definitions={"room": "1 - x/K"})
    assert len({model, same}) == 1
    assert model != model.with_parameters(r=2)
    assert model != model.with_equations(x="r*x*(1 + x/K)")
    assert model != tr.Model(model.equations, model.parameters, {"x": 1})
    assert model != tr.Model(model.equations, model.parameters, signed="x")
    assert model != tr.Model(model.equations, model.parameters, start={"x": 1})


def test_a_model_cannot_be_changed_in_place():
    with pytest.raises(tr.InputError, match="with_parameters"):
        AWKWARD.parameters = {"k": 1}
    assert pickle.loads(pickle.dumps(AWKWARD.parameters))["k"] == 2


def test_saving_never_overwrites(tmp_path):
    (path := tmp_path / "mine.toml").write_text("precious")
    with pytest.raises(tr.InputError, match="exists already"):
        AWKWARD.save(path)
    with pytest.raises(tr.InputError, match="must end in"):
        AWKWARD.save(tmp_path / "mine.txt")
    with pytest.raises(tr.InputError, match="cannot be written"):
        AWKWARD.save(tmp_path / "nowhere" / "mine.ode")
    assert [p.read_text() for p in tmp_path.iterdir()] == ["precious"]


def test_patches_keep_signs_and_the_start():
    model = tr.Model({"v": "-v", "x": "v"}, signed="v", start={"v": -1, "x": 2})
    pair = tr.patches(model, [[0, 1], [1, 0]], {"x": 1})
    assert pair.signed == ("v_1", "v_2")
    assert pair.start == {"v_1": -1, "x_1": 2, "v_2": -1, "x_2": 2}


@pytest.mark.skipif(not shutil.which("xppaut"), reason="XPPAUT is not installed")
@pytest.mark.parametrize("name", MODELS)
def test_xppaut_finds_the_same_solution(name, tmp_path):
    model = MODELS[name]
    model.save(tmp_path / "model.ode")
    text = (tmp_path / "model.ode").read_text(encoding="ascii")

    def error(step):
        options = f"@ total=5,dt={step},nout={round(0.5 / step)}\ndone"
        (tmp_path / "run.ode").write_text(text.replace("\ndone", f"\n{options}"))
        command = ["xppaut", "run.ode", "-silent"]
        subprocess.run(command, cwd=tmp_path, check=True, capture_output=True, timeout=60)
        t, *theirs = np.loadtxt(tmp_path / "output.dat").T
        assert t[-1] == pytest.approx(5)
        ours = tr.simulate(model, model.start or dict.fromkeys(model.species, 1), t, rtol=1e-10)
        pairs = zip(model.species, theirs, strict=True)
        return max(np.abs(x - ours[name]).max() / np.abs(x).max() for name, x in pairs)

    if any(model.delays):
        # XPPAUT is of first order here, so the difference must shrink with its step.
        assert error(1e-4) < max(min(0.2 * error(1e-3), 1e-3), 1e-6)
    else:
        assert error(0.01) < 1e-6
