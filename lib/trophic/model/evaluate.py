"""SymPy expressions as NumPy functions. The compiled solvers have a printer of their own."""

from collections.abc import Callable, Sequence
from itertools import chain
from typing import Any

import numpy as np
import sympy as sp
from sympy.printing.numpy import NumPyPrinter

from trophic.arguments import Array
from trophic.model.accuracy import without_cancellation


class _Printer(NumPyPrinter):
    """NumPy's own functions where SymPy would print slow general ones."""

    def _call(self, name: str, *arguments: sp.Expr) -> str:
        return f"{self._module_format(f'numpy.{name}')}({', '.join(map(self._print, arguments))})"

    def _print_Heaviside(self, step: sp.Heaviside) -> str:
        return self._call("heaviside", *step.args)

    def _print_DiracDelta(self, spike: sp.DiracDelta) -> str:
        # A kink has no second derivative at the kink itself, and none is made up.
        return self._call("where", sp.Eq(spike.args[0], 0, evaluate=False), sp.nan, sp.S.Zero)

    def _print_Max(self, largest: sp.Expr) -> str:
        name = "maximum" if isinstance(largest, sp.Max) else "minimum"
        first, *rest = largest.args
        return self._call(name, first, largest.func(*rest, evaluate=False))

    _print_Min = _print_Max


def differentiate(expression: sp.Expr, symbol: sp.Symbol) -> sp.Expr:
    """The exact derivative, with n*x**n/x written n*x**(n - 1) so that it is finite at 0."""
    derivative = expression.diff(symbol)
    if any(not power.exp.is_number for power in derivative.atoms(sp.Pow)):
        return sp.powsimp(derivative, combine="exp", deep=True)
    return derivative


def parameter_slope(expression: sp.Expr, parameter: sp.Symbol) -> sp.Expr:
    """The derivative for use with numbers: that of x**n in n, x**n log(x), is 0 at x = 0."""
    bases = [power.base for power in expression.atoms(sp.Pow) if power.exp.has(parameter)]
    finite = {sp.log(base): sp.log(base + sp.Float(1e-300)) for base in bases if base.free_symbols}
    return differentiate(expression, parameter).xreplace(finite)


def _round_long_numbers(expression: sp.Expr) -> sp.Expr:
    """NumPy's functions take no integer beyond 64 bits, as in log(1e20)."""
    long = [n for n in expression.atoms(sp.Rational) if abs(n) >= 2**63]
    return expression.xreplace({n: sp.Float(n, 20) for n in long})


def as_function(expressions: Sequence[sp.Expr], symbols: Sequence[sp.Symbol]) -> Callable[..., Any]:
    """A function of one argument for each symbol, which gives a list of values."""
    accurate = [without_cancellation(sp.sympify(e, strict=True)) for e in expressions]
    rounded = [_round_long_numbers(expression) for expression in accurate]
    printer = _Printer({"fully_qualified_modules": False, "inline": True})
    # With no module named, only the functions in use are imported, and not the whole of NumPy.
    return sp.lambdify(symbols, rounded, [{}], printer, cse=True, docstring_limit=0)


def numeric(expressions: Sequence[sp.Expr], *groups: Sequence[sp.Symbol]) -> Callable[..., Array]:
    """A function of one array for each group of symbols, giving one value for each expression.

    Symbols and expressions run along the first axis; further axes broadcast. Undefined values
    come back as NaN or infinity, for the caller to judge.
    """
    symbols = [symbol for group in groups for symbol in group]
    function = as_function(expressions, symbols)

    def evaluate(*arrays: Array) -> Array:
        shapes = {array.shape[1:] for array in arrays} - {()}
        shape = np.broadcast_shapes(*shapes) if len(shapes) > 1 else next(iter(shapes), ())
        if shape == (1,):  # Arithmetic on single numbers is several times quicker.
            return evaluate(*(array.ravel() for array in arrays))[:, None]
        with np.errstate(all="ignore"):
            values = function(*chain.from_iterable(arrays))
        if not shape:
            return np.array(values, dtype=float)
        result = np.empty((len(values), *shape))
        for row, value in zip(result, values, strict=True):
            row[...] = value
        return result

    return evaluate
