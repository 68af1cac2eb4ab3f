import pytest

from trophic import Model


@pytest.fixture
def brusselator():
    """Turing threshold B = (1 + A/√D)², at k² = A/√D; Hopf threshold B = 1 + A²."""
    equations = {"u": "A - (B + 1)*u + u^2*v", "v": "B*u - u^2*v"}
    return Model(equations, {"A": 2, "B": 3, "D": 16}, {"u": 1, "v": "D"})


@pytest.fixture
def segel():
    equations = {"u": "u*(1 + u/2 - 3*v/2)", "v": "2*v*(u - v)"}
    return Model(equations, {"d": 50}, {"u": 1, "v": "d"})


@pytest.fixture
def closed():
    """A Brusselator whose supply of u comes from a pool w, so that u + v + w is conserved."""
    equations = {"u": "w/5 - (B + 1)*u + u^2*v", "v": "B*u - u^2*v", "w": "u - w/5"}
    return Model(equations, {"B": 3, "D": 16}, {"u": 1, "v": "D", "w": 100})


@pytest.fixture
def linear_model():
    """Makes the model u' = J (u − 1) + D ∇²u."""

    def make(jacobian, diffusion):
        names = [f"u{i}" for i in range(len(diffusion))]
        terms = " + ".join(f"j{{i}}_{k}*({name} - 1)" for k, name in enumerate(names))
        values = {f"j{i}_{k}": x for i, row in enumerate(jacobian) for k, x in enumerate(row)}
        values |= {f"d{i}": d for i, d in enumerate(diffusion)}
        equations = {name: terms.format(i=i) for i, name in enumerate(names)}
        model = Model(equations, values, {name: f"d{i}" for i, name in enumerate(names)})
        return model, dict.fromkeys(names, 1.0)

    return make
