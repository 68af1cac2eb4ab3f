"""Ratios of densities, rewritten so that they hold down to the smallest floats.

In x·y/(x + y) the product underflows long before the result does. With s = x + y, the same thing
is s·(x/s)·(y/s)/(x/s + y/s), in which only s is small.
"""

from collections.abc import Collection

import sympy as sp

Group = frozenset[sp.Symbol]


class Ratios:
    """Rewrites expressions, in which every symbol but the `params` may be small.

    Attributes:
        sizes: The symbol s of each group of symbols that occur in a ratio.
        defined: The meaning of each symbol that was brought in.
    """

    def __init__(self, params: Collection[sp.Symbol]) -> None:
        self.params = set(params)
        self.sizes: dict[Group, sp.Symbol] = {}
        self.defined: dict[sp.Symbol, sp.Expr] = {}

    def __call__(self, expression: sp.Expr) -> sp.Expr:
        if expression.is_Mul and len(group := self._group(expression)) > 1:
            scaled, degree = self._scale(expression, group)
            return scaled * self._size(group) ** degree
        parts = tuple(map(self, expression.args))
        return expression if parts == expression.args else expression.func(*parts)

    def _small(self, expression: sp.Expr) -> Group:
        """Symbols on whose vanishing `expression` plainly vanishes; none if it does not."""
        if expression.is_Add:
            terms = [self._small(term) for term in expression.args]
            return frozenset().union(*terms) if all(terms) else frozenset()
        powers = (factor.as_base_exp() for factor in sp.Mul.make_args(expression))
        bases = (base for base, power in powers if not power.could_extract_minus_sign())
        return frozenset(base for base in bases if base.is_Symbol and base not in self.params)

    def _group(self, product: sp.Expr) -> Group:
        powers = (factor.as_base_exp() for factor in product.args)
        below = [self._small(base) for base, power in powers if power.could_extract_minus_sign()]
        # A single density below the line is in a ratio with those above it.
        above = self._small(product) if any(len(group) == 1 for group in below) else frozenset()
        return above.union(*below)

    def _size(self, group: Group) -> sp.Symbol:
        if group not in self.sizes:
            size = self.sizes[group] = sp.Symbol(f"size{len(self.sizes)}", positive=True)
            self.defined[size] = sp.Add(*map(sp.Abs, group))
            self.defined[_inverse(size)] = 1 / size
            self.defined |= {_share(x, size): x * _inverse(size) for x in sp.ordered(group)}
        return self.sizes[group]

    def _scale(self, expression: sp.Expr, group: Group) -> tuple[sp.Expr, sp.Expr]:
        """`expression` as something times a power of the group's size, and that power."""
        size = self._size(group)
        if expression in group:
            return _share(expression, size), sp.S.One
        if expression.is_Pow and (expression.base in group or expression.base.is_Add):
            base, degree = self._scale(expression.base, group)
            return base**expression.exp, degree * expression.exp
        if expression.is_Mul:
            parts, degrees = zip(*(self._scale(f, group) for f in expression.args), strict=True)
            return sp.Mul(*parts), sp.Add(*degrees)
        if expression.is_Add and self._small(expression) & group:
            terms = [self._scale(term, group) for term in expression.args]
            least = min((degree for _, degree in terms if degree.is_number), default=terms[0][1])
            return sp.Add(*(term * size ** (degree - least) for term, degree in terms)), least
        return self(expression), sp.S.Zero


def _inverse(size: sp.Symbol) -> sp.Symbol:
    return sp.Symbol(f"per_{size}", real=True)


def _share(symbol: sp.Symbol, size: sp.Symbol) -> sp.Symbol:
    return sp.Symbol(f"{symbol}_per_{size}", real=True)
