"""The size of a piece of algebra, judged beforehand, because SymPy has no limit of its own.

A limit on time would give different answers on different machines; a limit on size does not.
"""

import math

import sympy as sp

HUGE = 10**12


def expanded_size(expression: sp.Expr) -> int:
    """A bound on the terms of the numerator or denominator, multiplied out over one denominator."""
    return max(_sizes(expression))


def _sizes(expression: sp.Expr) -> tuple[int, int]:
    if expression.is_Pow and expression.exp.is_Rational and abs(expression.exp) >= 1:
        power = min(int(abs(expression.exp)), 100)
        above, below = (math.comb(size + power - 1, power) for size in _sizes(expression.base))
        if expression.exp < 0:
            above, below = below, above
    elif expression.is_Mul:
        above, below = map(math.prod, zip(*map(_sizes, expression.args), strict=True))
    elif expression.is_Add:
        parts = [_sizes(term) for term in expression.args]
        below = math.prod(part[1] for part in parts)
        above = sum(part[0] * below // part[1] for part in parts)
    else:
        above = below = 1
    return min(above, HUGE), min(below, HUGE)
