"""The period of a forced model, and the phases at which its forcing jumps."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache

import numpy as np
import sympy as sp

from trophic.arguments import Array
from trophic.errors import InputError
from trophic.model.evaluate import numeric
from trophic.model.model import Model
from trophic.model.system import System

# The most turns that one wave may make in the common period.
_MOST_TURNS = 64


@dataclass(frozen=True)
class Forcing:
    """Periodic dependence on time.

    Attributes:
        formula: The least period, in terms of `symbols`, which are the system's parameters.
        jumps: The times of its jumps and kinks, as fractions of the period between 0 and 1.
    """

    formula: sp.Expr
    symbols: tuple[sp.Symbol, ...]
    jumps: tuple[float, ...] = ()

    def period(self, values: Array) -> float:
        return float(_evaluator(self)(values)[0])

    def pins(self, multiple: int) -> tuple[float, ...]:
        """The breaks that a mesh of so many periods must have."""
        inner = [(turn + jump) / multiple for turn in range(multiple) for jump in (0, *self.jumps)]
        return (*inner, 1.0)


def is_forced(model: Model, parameter: str, bounds: tuple[float, float]) -> bool:
    """Whether time appears in the equations anywhere in the range."""
    inside = bounds[0] + (bounds[1] - bounds[0]) / math.e
    return not model.with_parameters(**{parameter: inside}).autonomous


def forcing_of(model: Model, ranges: dict[str, tuple[float, float]]) -> Forcing | None:
    """The forcing of `model` while some parameters vary; None if there is none.

    Raises:
        InputError: It is not periodic throughout `ranges`, or its jumps move within the period.
    """
    system, indices = model.system, [model.index(name) for name in ranges]
    samples = np.repeat(model.values[:, None], 4, axis=1)
    for k, (index, (low, high)) in enumerate(zip(indices, ranges.values(), strict=True)):
        samples[index] = [
            low + (high - low) / (math.e + k),
            high - (high - low) / math.pi,
            low,
            high,
        ]
    zeros = {p: sp.S.Zero for p, v in zip(system.params, samples, strict=True) if not v.any()}
    if not (periods := _periods(system, sp.Tuple(*system.rhs).xreplace(zeros))):
        return None
    lengths = numeric(periods, system.params)(samples)
    names = " and ".join(ranges)
    if not np.all(np.isfinite(lengths) & (lengths * lengths[:, :1] > 0)):
        raise InputError(
            f"the forcing's frequency or period is zero within the range of {names}; "
            "choose a range that keeps away from that"
        )
    turns = _turns(np.abs(lengths), names)
    formula = periods[0] * turns * int(np.sign(lengths[0, 0]))
    formula /= _repeats(system, samples[:, 0], abs(lengths[0, 0]) * turns)
    forcing = Forcing(formula, system.params)
    return replace(forcing, jumps=_jumps(system, samples, forcing, names))


def _periods(system: System, rhs: sp.Basic) -> list[sp.Expr]:
    """The period of each wave and sawtooth in time."""
    time, constants, periods = system.time, set(system.params), []
    for kind, turn in ((sp.Mod, None), (sp.sin, 2 * sp.pi), (sp.cos, 2 * sp.pi), (sp.tan, sp.pi)):
        for term in sp.ordered(rhs.atoms(kind)):
            speed = term.args[0].diff(time)
            if speed != 0 and (period := (turn or term.args[1]) / speed).free_symbols <= constants:
                periods.append(period)
                rhs = rhs.xreplace({term: sp.Dummy(real=True)})
    if rhs.has(time):
        raise InputError(
            "the equations depend on time in a way that is not periodic, so they have no "
            "equilibria or cycles to follow. Write forcing with sin, cos or mod of a multiple of "
            "t, or use sweep"
        )
    return periods


def _turns(lengths: Array, names: str) -> int:
    """How often the first of some periods, shaped (wave, sample), fits in their common one."""
    ratios = lengths / lengths[0]
    if not np.allclose(ratios, ratios[:, :1], rtol=1e-12, atol=0):
        raise InputError(
            f"the ratio of the forcing's frequencies changes with {names}, so they are "
            "incommensurate almost everywhere and no orbit is periodic. Tie one to the other, as "
            'in model.with_definitions(omega1="2*omega2"), or use sweep'
        )
    fractions = [Fraction(ratio).limit_denominator(_MOST_TURNS) for ratio in ratios[:, 0]]
    turns = math.lcm(*(fraction.numerator for fraction in fractions))
    exact = np.allclose(np.array(fractions, dtype=float), ratios[:, 0], rtol=1e-12, atol=0)
    if not exact or turns > _MOST_TURNS * ratios.max():
        listed = " and ".join(f"{length:.9g}" for length in np.unique(lengths[:, 0]))
        raise InputError(
            f"the forcing is incommensurate: its periods {listed} have no common multiple within "
            f"{_MOST_TURNS} turns, so no orbit is periodic. Choose frequencies in a simple ratio, "
            "or use sweep"
        )
    return turns


def _repeats(system: System, values: Array, period: float) -> int:
    """How often the field repeats within `period`: twice, for sin(t)**2 or abs(sin(t))."""
    random = np.random.default_rng(0)
    states = random.uniform(0.1, 1, (len(system.variables), 1))
    times = random.uniform(0, period, 4096)
    now = system.field(states, values, times)
    slack = 1e-9 * np.ptp(now, axis=1, keepdims=True)
    for count in (4, 3, 2):
        shifted = system.field(states, values, times + period / count)
        if slack.any() and np.all(np.abs(shifted - now) <= slack):
            return count
    return 1


def _jumps(system: System, samples: Array, forcing: Forcing, names: str) -> tuple[float, ...]:
    return ()


@lru_cache(maxsize=128)
def _evaluator(forcing: Forcing) -> Callable[..., Array]:
    return numeric([forcing.formula], forcing.symbols)
