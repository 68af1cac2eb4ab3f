"""A model on trial, and the register of trials."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .. import oracles


class Inapplicable(Exception):
    """The model lacks what the trial is about, such as a Hopf point."""


class Subject:
    """A case, the library's model of it, and the results that earlier trials got."""

    def __init__(self, case):
        self.case, self.reference, self.results = case, case.reference(), {}
        self.coexistence = None if case.forced else case.coexistence
        self.parameter = case.varied[0]
        self.bounds, self.start = case.bounds(self.parameter), case.state(case.start)

    @cached_property
    def model(self):
        return self.case.model()

    @property
    def near(self):
        return None if self.coexistence is None else self.case.state(self.coexistence)

    def history(self, _):
        return np.log(self.case.start)

    def at(self, value):
        """The reference, with the varied parameter at this value."""
        return self.case.reference(**{self.parameter: value})

    def keep(self, name, result):
        self.results[name] = result
        return result

    def earlier(self, name):
        if not self.results.get(name):
            raise Inapplicable
        return self.results[name]

    def cycle(self, orbit):
        states = self.case.plain(orbit(np.linspace(0, orbit.period, 4097))).T
        if states.min() < 0 and "constant harvest" in self.case.structure.features:
            raise oracles.Unchecked("a constant harvest takes a cycle below zero")
        return oracles.Cycle(orbit.period / self.case.time, states)


@dataclass(frozen=True)
class Trial:
    """`run` is tried on one model in `every`. Unless a model `suits` it, a refusal is expected."""

    run: Callable
    suits: Callable
    every: int


TRIALS: dict[str, Trial] = {}


def trial(suits=lambda _: True, every=1):
    def register(function):
        TRIALS[function.__name__] = Trial(function, suits, every)
        return function

    return register


def autonomous(subject):
    return not subject.case.forced


def coexists(subject):
    return subject.coexistence is not None
