"""Syntax trees to SymPy expressions, with definitions expanded and delays collected."""

import math
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import sympy as sp

from trophic.model.syntax import Formula, Node, refuse
from trophic.names import resolve, run_together, suggestion

MAX_EXPANDED_SIZE = 20_000
MAX_EXPANDED_DEPTH = 100
MAX_EXPONENT = 1_000
MAX_DIGITS = 1_000
MAX_COMPARED = 10

TIME = sp.Symbol("t", real=True)


class Mod(sp.Mod):
    """SymPy's remainder, kept as it was typed, and with its derivatives between the jumps."""

    @classmethod
    def eval(cls, p: sp.Expr, q: sp.Expr) -> sp.Expr | None:
        if q == 0:
            return sp.nan
        return sp.Mod(p, q) if p.is_number and q.is_number else None

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        p, q = self.args
        return sp.S.One if argindex == 1 else (self - p) / q

    def _eval_is_real(self) -> bool:
        return True


FUNCTIONS: dict[str, Callable[..., sp.Expr]] = {
    "exp": sp.exp,
    "log": sp.log,
    "ln": sp.log,
    "log10": lambda x: sp.log(x, 10),
    "sqrt": sp.sqrt,
    # SymPy's Abs brings in real and imaginary parts unless it can prove its argument real.
    "abs": lambda x: sp.Abs(x) if x.is_extended_real else sp.Max(x, -x, evaluate=False),
    "min": sp.Min,
    "max": sp.Max,
    "heaviside": lambda x: sp.Heaviside(x, 1),
    "mod": Mod,
    "arcsin": sp.asin,
    "arccos": sp.acos,
    "arctan": sp.atan,
} | {
    name: getattr(sp, name)
    for name in ("sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh")
}
_ARGUMENTS: dict[str, tuple[Sequence[int], str]] = {
    **dict.fromkeys(("min", "max"), (range(2, MAX_COMPARED + 1), f"2 to {MAX_COMPARED} arguments")),
    "mod": ((2,), "two arguments"),
}


def state_symbol(species: int, delay: int) -> sp.Symbol:
    """Species number `species` at delay number `delay`; delay 0 is the present."""
    return sp.Symbol(f"x{species}_{delay}", real=True)


def parameter_symbol(index: int) -> sp.Symbol:
    return sp.Symbol(f"p{index}", real=True)


@dataclass(frozen=True)
class Definition:
    """A named sub-expression; with `arguments`, a function."""

    arguments: tuple[str, ...]
    formula: Formula


@dataclass(frozen=True)
class _Scope:
    place: str
    lag: sp.Expr = sp.S.Zero
    arguments: Mapping[str, sp.Expr] = field(default_factory=dict)
    inside: tuple[str, ...] = ()
    depth: int = 0


class Translator:
    """Translates one model's formulas into symbols named by position, safe in generated code."""

    def __init__(
        self,
        species: Sequence[str],
        parameters: Sequence[str],
        definitions: Mapping[str, Definition],
    ) -> None:
        self.species = list(species)
        self.parameters = {name: parameter_symbol(i) for i, name in enumerate(parameters)}
        self.definitions = definitions
        self.lags: list[sp.Expr] = [sp.S.Zero]
        self.lag_places: dict[sp.Expr, str] = {}
        self._declared = dict.fromkeys([*species, *parameters, *definitions])
        self._sizes: dict[sp.Basic, int] = {}
        self._work = 0

    def __call__(self, formula: Formula, arguments: Sequence[str] = ()) -> sp.Expr:
        """Translate `formula`. The names in `arguments` stand for unspecified constants."""
        self._work = 0
        bound = {name: sp.Dummy(real=True) for name in arguments}
        return self._visit(formula.tree, _Scope(formula.place, arguments=bound))

    def is_constant(self, expression: sp.Expr) -> bool:
        symbols = expression.free_symbols - expression.atoms(sp.Dummy)
        return bool(symbols <= set(self.parameters.values()))

    def _visit(self, node: Node, scope: _Scope) -> sp.Expr:
        self._work += 1
        if scope.depth > MAX_EXPANDED_DEPTH:
            refuse(scope.place, 0, f"nested over {MAX_EXPANDED_DEPTH} deep with its definitions")
        scope = replace(scope, depth=scope.depth + 1)
        result = self._build(node, [self._visit(child, scope) for child in node.children], scope)
        if max(self._work, self._size(result, scope.place)) > MAX_EXPANDED_SIZE:
            refuse(scope.place, 0, f"over {MAX_EXPANDED_SIZE} operations with its definitions")
        if result.has(sp.I) or (result.is_number and not _is_finite_real(result)):
            culprit = {"invert": "division by zero", "call": f"{node.text}(…)"}.get(node.kind)
            problem = f"{culprit or f'a {node.kind}'} gives no finite real number"
            refuse(scope.place, node.column, problem)
        return result

    def _size(self, expression: sp.Basic, place: str) -> int:
        if expression not in self._sizes:
            if expression.is_Rational and (
                abs(expression) > sys.float_info.max or math.log10(expression.q) > MAX_DIGITS
            ):
                refuse(place, 0, "its numbers combine to one beyond floating point; rescale")
            self._sizes[expression] = 1 + sum(self._size(part, place) for part in expression.args)
        return self._sizes[expression]

    def _build(self, node: Node, parts: list[sp.Expr], scope: _Scope) -> sp.Expr:
        match node.kind:
            case "number":
                return _number(node, scope.place)
            case "sum":
                return sp.Add(*parts)
            case "product":
                return sp.Mul(*parts)
            case "negate":
                return -parts[0]
            case "invert":
                return 1 / parts[0]
            case "power":
                _check_power(parts[0], parts[1], node, scope.place)
                return parts[0] ** parts[1]
        return self._named(node, parts, scope)

    def _named(self, node: Node, parts: list[sp.Expr], scope: _Scope) -> sp.Expr:
        local = resolve(node.text, scope.arguments)
        name = local or resolve(node.text, self._declared)
        if name is None:
            return self._built_in(node, parts, scope)
        if local or name in self.parameters:
            if parts:
                refuse(scope.place, node.column, _not_a_function(node.text))
            return scope.arguments[name] if local else self.parameters[name]
        definition = self.definitions.get(name)
        arguments = definition.arguments if definition else ()
        if arguments and len(parts) != len(arguments):
            refuse(scope.place, node.column, f"write it as {name}({', '.join(arguments)})")
        lag = self._lag(node, parts, scope) if parts and not arguments else scope.lag
        if definition is None:
            if lag not in self.lags:
                self.lags.append(lag)
                self.lag_places[lag] = scope.place
            return state_symbol(self.species.index(name), self.lags.index(lag))
        if name in scope.inside:
            circle = " → ".join([*scope.inside, name])
            refuse(scope.place, node.column, f"definitions refer to themselves: {circle}")
        place, bound = definition.formula.place, dict(zip(arguments, parts, strict=False))
        inner = _Scope(place, lag, bound, (*scope.inside, name), scope.depth)
        return self._visit(definition.formula.tree, inner)

    def _lag(self, node: Node, parts: list[sp.Expr], scope: _Scope) -> sp.Expr:
        name = node.text
        if len(parts) != 1 or not parts[0].has(TIME):
            problem = f"{_not_a_function(name)}; for a delay, write {name}(t - tau)"
            refuse(scope.place, node.column, problem)
        lag = TIME - parts[0]
        if not self.is_constant(lag):
            cause = "time" if lag.has(TIME) else "the state"
            problem = (
                f"the delay of {name} depends on {cause}; only constant delays are supported, "
                f"so write {name}(t - tau) with a parameter tau"
            )
            refuse(scope.place, node.column, problem)
        return lag

    def _built_in(self, node: Node, parts: list[sp.Expr], scope: _Scope) -> sp.Expr:
        name = node.text
        if name in ("t", "pi", "π"):
            if parts:
                refuse(scope.place, node.column, _not_a_function(name))
            return TIME - scope.lag if name == "t" else sp.pi
        if name not in FUNCTIONS:
            refuse(scope.place, node.column, self._unknown(name, called=bool(parts)))
        counts, wanted = _ARGUMENTS.get(name, ((1,), "one argument"))
        if len(parts) not in counts:
            refuse(scope.place, node.column, f"the function {name} takes {wanted}, in brackets")
        if name == "exp":
            # SymPy rewrites exp(n*log(a)) as a**n.
            for logarithm in parts[0].atoms(sp.log):
                _check_power(logarithm.args[0], parts[0].coeff(logarithm), node, scope.place)
        try:
            return FUNCTIONS[name](*parts)
        except ValueError:
            refuse(scope.place, node.column, f"the arguments of {name} are not real numbers")

    def _unknown(self, name: str, called: bool) -> str:
        if factors := run_together(name, self._declared):
            product = "*".join(factors) + "*(…)" * called
            return f"unknown name {name!r}; to multiply, write {product}, or else declare it"
        if called:
            hint = suggestion(name.lower(), [*FUNCTIONS, *self._declared])
            return f"unknown function {name!r}{hint}; there are: {', '.join(FUNCTIONS)}"
        fix = "write exp(…)" if name == "e" else "correct it"
        hint = suggestion(name, self._declared)
        return f"unknown name {name!r}{hint}; {fix}, or give it a value under parameters"


def _not_a_function(name: str) -> str:
    return f"{name} is not a function; to multiply, write {name}*(…)"


def _is_finite_real(number: sp.Expr) -> bool:
    value = number.evalf()
    return bool(value.is_Number and math.isfinite(value))


def _number(node: Node, place: str) -> sp.Expr:
    """The exact rational that was typed, so that 0.1 + 0.2 is 0.3."""
    value, digits = float(node.text), node.text.lower().partition("e")[0]
    if not math.isfinite(value) or len(node.text) > 100 or (value == 0 and float(digits) != 0):
        refuse(place, node.column, f"the number {node.text[:30]} is beyond floating point")
    return sp.Rational(node.text) if value else sp.S.Zero


def _check_power(base: sp.Expr, exponent: sp.Expr, node: Node, place: str) -> None:
    """SymPy raises numbers to powers exactly, so refuse before it starts on 9**9**9."""
    if base.is_nonpositive and not exponent.is_number:
        refuse(place, node.column, "a variable exponent needs a positive base")
    largest = max((abs(number) for number in exponent.atoms(sp.Rational)), default=0)
    digits = max((math.log10(max(abs(n.p), n.q)) for n in base.atoms(sp.Rational)), default=0)
    inner = max((abs(p.exp) for p in base.atoms(sp.Pow) if p.exp.is_Rational), default=1)
    if largest * max(inner, 1) > MAX_EXPONENT or largest * digits > MAX_DIGITS:
        problem = f"this power is too large (limits: exponent {MAX_EXPONENT}, {MAX_DIGITS} digits)"
        refuse(place, node.column, problem)
