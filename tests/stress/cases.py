"""A model from a seed: a structure, with numbers and units."""

import math
import re
from dataclasses import dataclass, replace
from functools import cached_property
from random import Random

import numpy as np

import trophic as tr

from .families import Structure, structure
from .reference import Reference

# New equations cost a compilation and new numbers do not, so this many seeds share a structure.
VARIANTS = 8


@dataclass(frozen=True)
class Case:
    """`values` and `start` are in plain units, in which densities and rates are near 1.

    The library gets the model in `units`, and its answers are converted back to be judged.
    """

    seed: int
    structure: Structure
    values: dict[str, float]
    start: np.ndarray
    units: dict[str, float]

    def __str__(self):
        name = self.varied[0]
        return (
            f"{', '.join(self.structure.features)}\nmodel = {self.model()!r}\n"
            f"start = {self.state(self.start)}\nvary {name} in {self.bounds(name)}, "
            f"then {self.varied[1]}; units = {self.units}"
        )

    @property
    def species(self):
        return list(self.structure.equations)

    @property
    def forced(self):
        return "P" in self.values

    @property
    def delayed(self):
        return "tau1" in self.values

    @property
    def time(self):
        return self.units["t"]

    @cached_property
    def coexistence(self):
        """A positive equilibrium, with any forcing held at its value at time 0; or None."""
        return next((x for x in self.reference().equilibria() if x.all()), None)

    @cached_property
    def varied(self):
        """Two parameters to vary. The first changes the stability of coexistence, if any does."""
        names = [
            name for name in self.values if name not in (*self.structure.diffusion.values(), "P")
        ]
        Random(f"varied {self.seed}").shuffle(names)
        first = next(filter(self._changes_stability, names), names[0])
        return first, next(name for name in names if name != first)

    def _changes_stability(self, parameter):
        if self.coexistence is None:
            return False
        ends = [self.reference(**{parameter: end}) for end in self.bounds(parameter)]
        states = [(end, end.settle(self.coexistence)) for end in (self.reference(), *ends)]
        return len({end.roots(x)[0].real < 0 for end, x in states if x is not None}) > 1

    def unit(self, parameter):
        return eval(self.structure.parameters[parameter][2], {}, self.units)

    def bounds(self, parameter):
        """A range around the parameter's value, in the library's units."""
        value = self.values[parameter] * self.unit(parameter)
        return 0.0 if parameter.startswith("tau") else _typed(value / 3), _typed(value * 3)

    def state(self, plain):
        """A vector in plain units as a state for the library."""
        return {
            name: _typed(x * self.units[name]) for name, x in zip(self.species, plain, strict=True)
        }

    def plain(self, state):
        """The library's state, or series of states, as an array in plain units."""
        return np.array([state[name] / self.units[name] for name in self.species])

    def in_plain_units(self):
        return replace(self, units=dict.fromkeys(self.units, 1.0))

    def in_two_patches(self, rate):
        """Two copies, from different starts, between which every species moves at this rate."""
        names, equations = re.compile(rf"\b({'|'.join(self.species)})\b"), {}
        for here, there in ("12", "21"):
            for name, text in self.structure.equations.items():
                movement = f" + {rate}*({name}_{there} - {name}_{here})"
                equations[f"{name}_{here}"] = names.sub(rf"\1_{here}", text) + movement
        return replace(
            self,
            structure=replace(self.structure, equations=equations),
            start=np.concatenate([self.start, self.start[::-1]]),
            units=self.units | {name: self.units[name[:-2]] for name in equations},
        )

    def model(self):
        values = {name: _typed(value * self.unit(name)) for name, value in self.values.items()}
        start = {"start": self.state(self.start)} if self.structure.closed else {}
        return tr.Model(self.structure.equations, values, self.structure.diffusion, **start)

    def reference(self, **changes):
        """The independent equations. Changed parameters are given in the library's units."""
        values = self.values | {name: value / self.unit(name) for name, value in changes.items()}
        total = self.start.sum() if self.structure.closed else None
        return Reference(self.structure.equations, values, total)


def _typed(value):
    """Without the rounding error of a change of units."""
    return float(f"{value:.15g}")


def case(seed):
    shape, random = structure(seed // VARIANTS), Random(f"numbers {seed}")

    def draw(low, high):
        return float(f"{math.exp(random.uniform(math.log(low), math.log(high))):.3g}")

    values = {name: draw(low, high) for name, (low, high, _) in shape.parameters.items()}
    start = np.array([draw(0.1, 1.5) for _ in shape.equations])
    density = random.randint(-3, 9)
    units = {"t": 10.0 ** random.randint(-2, 2), "length": 10.0 ** random.randint(-2, 3)}
    for name in shape.equations:
        rarer = 0 if shape.one_unit else random.randint(0, 3)
        units[name] = 10.0 ** max(density - rarer, -3)
    return Case(seed, shape, values, start, units)
