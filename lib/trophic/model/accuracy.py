"""Formulae rewritten so that they keep their relative accuracy as a density goes to zero.

In 1 − exp(−x) or 1 − k/(k + x), two terms have opposite values at x = 0, and for small x their sum
is rounding error. Such terms are replaced by their changes from x = 0, which the rules of
computational divided differencing give without subtracting (Reps and Rall 2003, Higher-Order and
Symbolic Computation 16, 93–149).
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache

import sympy as sp
from sympy.codegen.cfunctions import expm1, log1p

Small = frozenset[sp.Symbol]


@lru_cache(maxsize=8192)
def without_cancellation(expression: sp.Expr) -> sp.Expr:
    """The same function, for evaluation in floating point. It may use `expm1` and `log1p`."""
    if not expression.args:
        return expression
    if isinstance(expression, sp.log):
        return _logarithm(expression.args[0])
    terms = list(expression.args)
    if expression.is_Add and len({term.could_extract_minus_sign() for term in terms}) > 1:
        for small in _candidates(terms):
            for group in _cancelling(terms, small):
                if not (total := _accurate_sum(group, small)).has(sp.nan, sp.zoo):
                    rest = sp.Add(*(term for term in terms if term not in group))
                    return total + without_cancellation(rest)
    parts = [without_cancellation(term) for term in terms]
    return expression if parts == terms else expression.func(*parts)


def _candidates(terms: list[sp.Expr]) -> Iterator[Small]:
    """Each symbol that stands inside a function or a power of a sum, and then several at once."""
    groups = [
        frozenset(s for s in factor.free_symbols if s.name != "t")
        for term in terms
        for factor in sp.Mul.make_args(term)
        if factor.as_base_exp()[0].args or not factor.as_base_exp()[1].is_number
    ]
    symbols = sorted(frozenset().union(*groups), key=lambda s: s.name, reverse=True)
    yield from (frozenset([symbol]) for symbol in symbols)
    # Generated code calls states x…; parameters stay, or k/(k + x + y) would be 0/0.
    together = (frozenset(s for s in group if s.name.startswith("x")) for group in groups)
    yield from (group for group in dict.fromkeys(together) if len(group) > 1)


@lru_cache(maxsize=8192)
def _at_zero(expression: sp.Expr, small: Small) -> sp.Expr:
    if not expression.args:
        return sp.S.Zero if expression in small else expression
    parts = tuple(_at_zero(part, small) for part in expression.args)
    if any(part in (sp.nan, sp.zoo) for part in parts):
        return sp.nan
    if expression.is_Pow and parts[0] == 0 and not parts[1].is_number:
        # A parameter that is the exponent of a density is positive, as in x^theta.
        return sp.nan if parts[1].could_extract_minus_sign() else sp.S.Zero
    return expression if parts == expression.args else expression.func(*parts)


def _cancelling(terms: list[sp.Expr], small: Small) -> Iterator[list[sp.Expr]]:
    """Groups of terms that are not zero where the `small` symbols are, but whose sum is."""
    alike = defaultdict(list)
    for term in terms:
        if (value := _at_zero(term, small)) not in (0, sp.nan, sp.zoo):
            alike[value.as_coeff_Mul()[1]].append(term)
    for group in alike.values():
        if len(group) > 1 and sp.Add(*(_at_zero(term, small) for term in group)) == 0:
            yield group


def _accurate_sum(group: list[sp.Expr], small: Small) -> sp.Expr:
    """The sum of terms that cancel, or NaN if no better form is known."""
    sizes, waves = zip(*(term.as_independent(*small, as_Add=False) for term in group), strict=True)
    if sum(sizes) == 0 and all(isinstance(wave, sp.exp) for wave in waves):
        # Measured from the largest, or exp(−x) − exp(−2x) would cancel for large x instead.
        powers = [without_cancellation(wave.args[0]) for wave in waves]
        top = sp.Max(*powers, evaluate=False)
        pairs = zip(sizes, powers, strict=True)
        return sp.exp(top) * sum(without_cancellation(c) * expm1(u - top) for c, u in pairs)
    # Far from zero the changes cancel in their turn. That is harmless only where they are no
    # larger than a term that the sum holds anyway, or than a plain number.
    if 1 in waves or _at_zero(group[0], small).is_number:
        return sp.Add(*(_change(term, small) for term in group))
    if all(wave.is_rational_function() for wave in waves):
        above, below = sp.together(sp.Add(*group)).as_numer_denom()
        return sp.factor_terms(sp.expand(above)) / below
    return sp.nan


def _logarithm(argument: sp.Expr) -> sp.Expr:
    for small in _candidates([sp.log(argument, evaluate=False)]):
        if _at_zero(argument, small) == 1:
            change = _change(argument, small)
            # log(x/(x + y)) must stay as it is: it is accurate for small x, and log1p is not.
            if not change.has(sp.nan) and (argument.is_Add or not _subtracts(change)):
                return log1p(change)
    return sp.log(without_cancellation(argument))


def _subtracts(expression: sp.Expr) -> bool:
    if expression.is_Add or expression.is_Mul:
        return any(map(_subtracts, expression.args))
    return _subtracts(expression.base) if expression.is_Pow else bool(expression.is_negative)


@lru_cache(maxsize=8192)
def _change(expression: sp.Expr, small: Small) -> sp.Expr:
    """`expression` less its value where the `small` symbols are zero; NaN if no rule gives it."""
    start = _at_zero(expression, small)
    if start == expression:
        return sp.S.Zero
    if start == 0:
        return without_cancellation(expression)
    if expression.is_Add:
        return sp.Add(*(_change(term, small) for term in expression.args))
    if expression.is_Mul:
        first, rest = expression.as_two_terms()
        moved = _change(first, small) * without_cancellation(rest)
        return moved + _at_zero(first, small) * _change(rest, small)
    if expression.is_Pow:
        return _change_of_power(expression.base, expression.exp, small)
    u, step = _at_zero(expression.args[0], small), _change(expression.args[0], small)
    rules = {
        sp.exp: lambda: start * expm1(step),
        sp.log: lambda: log1p(step / u),
        sp.sin: lambda: 2 * sp.cos(u + step / 2) * sp.sin(step / 2),
        sp.cos: lambda: -2 * sp.sin(u + step / 2) * sp.sin(step / 2),
        sp.cosh: lambda: 2 * sp.sinh(u + step / 2) * sp.sinh(step / 2),
        sp.tanh: lambda: sp.tanh(step) * (1 - start * expression),
    }
    return rules.get(expression.func, lambda: sp.nan)()


def _change_of_power(base: sp.Expr, exponent: sp.Expr, small: Small) -> sp.Expr:
    now, start, step = without_cancellation(base), _at_zero(base, small), _change(base, small)
    if exponent.free_symbols & small:
        if step != 0 or not base.is_positive:
            return sp.nan
        return base ** _at_zero(exponent, small) * expm1(_change(exponent, small) * sp.log(base))
    if exponent.is_Integer and abs(exponent) <= 8:
        n = abs(int(exponent))
        rise = step * sum(now**k * start ** (n - 1 - k) for k in range(n))
        return rise if exponent > 0 else -rise * now**-n * start**-n
    if exponent == sp.S.Half:
        return step / (sp.sqrt(now) + sp.sqrt(start))
    if not _subtracts(base):
        known = start.is_positive or exponent.could_extract_minus_sign()
        return start**exponent * expm1(exponent * log1p(step / start)) if known else sp.nan
    if start != 1:
        return sp.nan
    # The base may turn negative, as in (1 − x)^n, where the power exists and its logarithm not.
    near = expm1(exponent * log1p(sp.Max(step, -sp.S.Half, evaluate=False)))
    far = sp.Min(now, sp.S.Half, evaluate=False) ** exponent - sp.S.Half**exponent
    return near + sp.Heaviside(sp.S.Half - now, 0) * far
