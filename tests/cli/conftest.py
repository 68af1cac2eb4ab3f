"""Textbook models that are not in the book, and a way to run the commands on them."""

import json

import pytest

from trophic.cli.main import main

MODELS = {
    "rosenzweig": """[equations]
        x = "x*(1 - x/K) - x*y/(1 + x)"
        y = "y*(x/(1 + x) - 1/2)"
        [parameters]
        K = 2
        unused = 1
        [sets.rich]
        parameters = { K = 4, unused = 2 }""",
    "blowflies": """[equations]
        N = "P*N(t - tau)*exp(-N(t - tau)/1000) - δ*N"
        [parameters]
        P = 8
        δ = 0.175
        tau = 3""",
    "brusselator": """[equations]
        u = "2 - (B + 1)*u + u^2*v"
        v = "B*u - u^2*v"
        [diffusion]
        u = 1
        v = "D"
        [parameters]
        B = 3.2
        D = 8""",
    "budworm": """[equations]
        u = "lambda*u*(1 - u/10) - u^2/(1 + u^2)"
        [parameters]
        lambda = 0.5""",
    "seasonal": """[equations]
        x = "r*(1 + A*sin(w*t))*x - x^2"
        [parameters]
        r = 1
        A = 0.5
        w = 2""",
    "subcritical": """[equations]
        x = "mu*x - y + x*(x^2 + y^2)"
        y = "x + mu*y + y*(x^2 + y^2)"
        [parameters]
        mu = -0.5""",
    "conserved": """[equations]
        x = "k - x*y"
        y = "x*y - k"
        [parameters]
        k = 2""",
    "plankton": """[equations]
        N = "-u + 0.1*P + d*Z + g/2"
        P = "u - 0.1*P - g"
        Z = "g/2 - d*Z"
        [definitions]
        u = "N*P/(1 + N)"
        g = "P*Z/(1 + P)"
        [parameters]
        d = 0.2
        [start]
        N = 1
        P = 1
        Z = 1""",
    "nerve": """signed = ["v", "w"]
        [equations]
        v = "v - v^3/3 - w + I"
        w = "0.08*(v - 0.8*w)"
        [parameters]
        I = -2""",
    "explosive": '[equations]\nx = "1 + x^2"',
}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The working folder, with a file for each model."""
    for name, text in MODELS.items():
        (tmp_path / f"{name}.toml").write_text(text, encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def run(folder, capsys):
    def run(command):
        code = main(command.split())
        out, err = capsys.readouterr()
        assert (code, err) == (0, "")
        return out

    return run


@pytest.fixture
def analysed(run):
    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    return lambda arguments: json.loads(run(f"analyse {arguments} --json"), parse_constant=refuse)


@pytest.fixture
def fails(folder, capsys):
    def fails(command, code=2):
        assert main(command.split()) == code
        out, err = capsys.readouterr()
        assert out == ""
        assert len(err.splitlines()) == 1
        return err

    return fails
