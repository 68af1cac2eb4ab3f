"""Whether a model is defined at its parameter values."""

from collections.abc import Callable, Iterator
from functools import lru_cache

import numpy as np
import sympy as sp

from trophic.arguments import Array
from trophic.errors import ModelError
from trophic.model.evaluate import numeric
from trophic.model.system import System


def check_values(system: System, values: Array) -> None:
    """Refuse parameter values that make a term undefined, or a delay or diffusion negative."""
    checks, evaluate = _checks(system)
    for (place, role, expression), value in zip(checks, evaluate(values), strict=True):
        if np.isfinite(value) and (role == "term" or value >= 0):
            continue
        used = [j for j, symbol in enumerate(system.params) if expression.has(symbol)]
        given = ", ".join(f"{system.parameters[j]} = {values[j]:g}" for j in used)
        problem = "is negative" if np.isfinite(value) else "is not a finite number"
        when = f" when {given}" if given else ""
        fix = "change the value or the formula"
        if role == "delay":
            fix = "a past state is x(t - tau), with tau at least 0"
        raise ModelError(f"{place}: the {role} {system.named(expression)} {problem}{when}; {fix}")


@lru_cache(maxsize=128)
def _checks(system: System) -> tuple[list[tuple[str, str, sp.Expr]], Callable[..., Array]]:
    params = set(system.params)

    def constant_parts(expression: sp.Expr) -> Iterator[sp.Expr]:
        if expression.free_symbols <= params:
            yield from [expression] if expression.args else []
        else:
            for part in expression.args:
                yield from constant_parts(part)

    checks = [
        (formula.place, "term", part)
        for formula, expression in zip(system.formulas, system.rhs, strict=True)
        for part in dict.fromkeys(constant_parts(expression))
    ]
    checks += [(place, "delay", lag) for lag, place in system.lag_places.items()]
    checks += [
        (f"diffusion of {name}", "coefficient", coefficient)
        for name, coefficient in zip(system.species, system.diffusion, strict=True)
    ]
    return checks, numeric([expression for *_, expression in checks], system.params)
