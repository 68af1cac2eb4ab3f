"""The model file format."""

import re

import pytest

from trophic import Model, ModelError
from trophic.datafiles import data_folder

FILE = """title = "Logistic growth"
[equations]
x = "r*x*(1 - x/K)"
[diffusion]
x = 0.5
[parameters]
r = { value = 2, meaning = "growth rate", origin = "a guess" }
K = "1e3"
[sets.slow]
origin = "a census"
parameters = { r = 0.1 }
"""


@pytest.fixture
def load(tmp_path):
    def load(text):
        (tmp_path / "model.toml").write_text(text, encoding="utf-8")
        return Model.load(tmp_path / "model.toml")

    return load


def test_a_file_is_the_model_typed_in_python(load):
    model = load(FILE)
    assert repr(model) == repr(Model({"x": "r*x*(1 - x/K)"}, {"r": 2, "K": 1000}, {"x": 0.5}))
    assert (model.about.title, model.about.meanings) == ("Logistic growth", {"r": "growth rate"})


def test_origins_follow_the_values(load):
    model = load(FILE)
    slow = model.with_set("slow")
    assert (slow.parameters, slow.about.origins) == ({"r": 0.1, "K": 1000}, {"r": "a census"})
    assert model.about.origins == {"r": "a guess"}
    assert model.with_parameters(r=3).about.origins == {}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('K = "1e3"', "", "equation for x, column 12: unknown name 'K'"),
        ('"1e3"', '"2*r"', "move a formula to [definitions]"),
        ('"1e3"', '"0,5"', "parameter K is '0,5': write a number with a decimal point"),
        ('"1e3"', "nan", "parameter K must be a finite number"),
        ("value = 2, ", "", "parameter r has no value"),
        ("value =", "valeu =", "parameter r: unknown entry 'valeu'"),
        ("[parameters]", "[parameter]", "unknown entry 'parameter'; expected: equations"),
        ("{ r = 0.1 }", "{ q = 0.1 }", "unknown parameter of set 'slow': 'q'"),
        ("title", "format = 2\ntitle", "format 2 needs a newer release"),
        ("title", "definitions = 3\ntitle", "write [definitions] above"),
        (FILE, "", "add a line [equations]"),
        (FILE, 'x = "-x"', "add a line [equations]"),
    ],
)
def test_mistakes_name_the_file_and_the_fix(load, old, new, message):
    with pytest.raises(ModelError, match=rf"model\.toml: .*{re.escape(message)}"):
        load(FILE.replace(old, new))


@pytest.mark.parametrize("path", sorted(data_folder("models").glob("*.toml")), ids=lambda p: p.stem)
def test_the_books_models_load_by_name_with_each_set(path):
    model = Model.load(path.stem)
    assert model.about.title
    for name, chosen in model.about.sets.items():
        assert chosen.parameters.items() <= model.with_set(name).parameters.items()


def test_signs_start_and_ranges(load):
    text = FILE.replace('K = "1e3"', 'K = { value = 3, range = [1., 5.], reason = "a survey" }')
    model = load(f'signed = ["x"]\n{text}[start]\nx = -1\n[sets.α]\nparameters.r = 3\n')
    assert (model.signed, model.start) == (("x",), {"x": -1})
    assert (model.ranges, model.about.reasons) == ({"K": (1, 5)}, {"K": "a survey"})
    assert model.with_set("alpha").parameters["r"] == 3


@pytest.mark.parametrize(
    ("before", "after", "message"),
    [
        ('signed = ["v"]\n', "", "unknown signed variable 'v'"),
        ("", '[start]\nsigned = ["x"]\n', "move it above"),
        ("", "[start]\ny = 1\n", "unknown species 'y'"),
        ("", "[parameters.q]\nvalue = 1\nrange = [2, 1]\n", "range of q must run from low"),
    ],
)
def test_bad_signs_starts_and_ranges(load, before, after, message):
    with pytest.raises(ModelError, match=message):
        load(before + FILE + after)
