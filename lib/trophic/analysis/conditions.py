"""Stability conditions in symbols, as the papers derive them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import sympy as sp

from trophic.analysis.budget import within
from trophic.analysis.closed_form import without_forcing
from trophic.analysis.equilibria import Equilibrium
from trophic.analysis.one_delay import DelayEquation
from trophic.analysis.steady import require_autonomous
from trophic.arguments import finite
from trophic.errors import AnalysisError, InputError
from trophic.model.model import Model
from trophic.names import require

SECONDS = 20.0


@dataclass(frozen=True, repr=False, eq=False)
class StabilityConditions(Sequence[sp.Basic]):
    """The Routh–Hurwitz inequalities, as a sequence, and the equations they come from.

    Expressions are in plain SymPy symbols with the model's own names, where a species stands for
    its value at the equilibrium: `condition.subs({**model.parameters, **state})` decides one.

    Attributes:
        inequalities: All hold exactly when the equilibrium is stable with every delay zero.
        root: The symbol λ.
        polynomial: The characteristic polynomial with every delay zero.
        quasi_polynomial: det Δ(λ), with a factor exp(−λτ) for each delay.
    """

    inequalities: tuple[sp.Basic, ...]
    root: sp.Symbol
    polynomial: sp.Expr
    quasi_polynomial: sp.Expr
    _model: Model = field(kw_only=True)
    _terms: Mapping[tuple[sp.Expr, int], sp.Expr] = field(kw_only=True)

    @cached_property
    def delay(self) -> DelayEquation:
        """For one delay: the polynomial in ω² and the formula for the critical delays τ_j."""
        return DelayEquation(self._model, self.root, self._terms)

    def __getitem__(self, index: Any) -> Any:
        return self.inequalities[index]

    def __len__(self) -> int:
        return len(self.inequalities)

    def __iter__(self) -> Iterator[sp.Basic]:
        return iter(self.inequalities)

    def __repr__(self) -> str:
        return "\n".join(map(str, self))

    def _repr_latex_(self) -> str:
        return r"$$\begin{gathered}" + r" \\ ".join(map(sp.latex, self)) + r"\end{gathered}$$"


def stability_conditions(
    model: Model, at: Equilibrium | Mapping[str, Any] | None = None
) -> StabilityConditions:
    """The Routh–Hurwitz conditions and the characteristic equation of an equilibrium, in symbols.

    Args:
        model: An autonomous model.
        at: What to put in for the species: an `Equilibrium` (its closed form, or failing that
            only its zeros), or a mapping to numbers, formulas as text or SymPy expressions.
            Species left out stay as symbols, so by default the result holds at any equilibrium.

    The criterion is Liénard and Chipart's form, which for λ³ + a1λ² + a2λ + a3 is the familiar
    a1 > 0, a3 > 0, a1a2 − a3 > 0.
    """
    require_autonomous(model)
    state = _symbolic_state(model, at)
    terms = within(SECONDS, lambda: _characteristic_terms(model, state))
    if terms is None:
        raise AnalysisError(
            f"the characteristic equation of {len(model.species)} species is too large to write "
            "in symbols; use characteristic_roots for the numbers"
        )
    n, root = len(model.species), model.unused_symbol("lambda")
    a = [
        _tidy(sp.Add(*(c for (_, power), c in terms.items() if power == n - k)), model)
        for k in range(n + 1)
    ]
    polynomial = sp.Add(*(a[k] * root ** (n - k) for k in range(n + 1)))
    quasi = sp.Add(*(c * root**power * sp.exp(-root * lag) for (lag, power), c in terms.items()))
    positive = [a[k] for k in range(1, n + 1) if k == 1 or (n - k) % 2 == 0]
    positive += [_hurwitz_minor(a, k) for k in range(2, n) if (n - k) % 2]
    inequalities = tuple(sp.Gt(expression, 0, evaluate=False) for expression in positive)
    return StabilityConditions(inequalities, root, polynomial, quasi, _model=model, _terms=terms)


def _symbolic_state(model: Model, at: Any) -> dict[sp.Symbol, sp.Expr]:
    if isinstance(at, Equilibrium):
        at = at.closed_form or {name: 0 for name, value in at.state.items() if value == 0}
    if at is not None and not isinstance(at, Mapping):
        raise InputError("at must be an Equilibrium, or map species to values or formulas")
    state = {}
    for name, value in (at or {}).items():
        if not isinstance(value, sp.Expr):
            text = value if isinstance(value, str) else repr(finite(value, f"{name} in at"))
            value = model.expression(text)
        state[sp.Symbol(require(name, model.species, "species"))] = value
    return state


def _characteristic_terms(
    model: Model, state: dict[sp.Symbol, sp.Expr]
) -> dict[tuple[sp.Expr, int], sp.Expr]:
    """The coefficient of λ**power exp(−λ lag) in det Δ, keyed by (lag, power)."""
    n, blocks = len(model.species), model.jacobians()
    time = model.system.named(model.system.time)
    values = {sp.Symbol(name): value for name, value in model.parameters.items()}
    factors = [sp.Dummy() for _ in blocks]
    # The determinant is expanded in one placeholder for each entry, which keeps it small.
    entries: dict[sp.Symbol, sp.Expr] = {}
    matrix = sp.zeros(n)
    for (lag, block), factor in zip(blocks.items(), factors, strict=True):
        for position, entry in block.todok().items():
            entry = _tidy(without_forcing(entry, time, values).xreplace(state), model)
            if entry.has(sp.nan, sp.zoo):
                name = model.species[position[0]]
                raise AnalysisError(f"the equation for {name} has no derivative at this state")
            if entry != 0:
                entries[placeholder := sp.Dummy()] = entry
                matrix[position] += placeholder * (factor if lag != 0 else 1)
    terms: dict[tuple[sp.Expr, int], sp.Expr] = {}
    for k, coefficient in enumerate(matrix.charpoly(simplify=lambda e: e).all_coeffs()):
        for powers, part in sp.Poly(coefficient, *factors).terms():
            lag = sp.Add(*(power * lag for power, lag in zip(powers, blocks, strict=True)))
            terms[lag, n - k] = terms.get((lag, n - k), 0) + part.xreplace(entries)
    tidied = {key: _tidy(term, model) for key, term in terms.items()}
    return {key: term for key, term in tidied.items() if term != 0}


def _hurwitz_minor(a: list[sp.Expr], size: int) -> sp.Expr:
    names = sp.symbols(f"a:{len(a)}", cls=sp.Dummy)
    entry = dict(enumerate(names))
    minor = sp.Matrix(size, size, lambda i, j: entry.get(2 * j - i + 1, 0)).det("berkowitz")
    return minor.xreplace(dict(zip(names, a, strict=True)))


def _tidy(expression: sp.Expr, model: Model) -> sp.Expr:
    """The factored form, if it is shorter and quick to find."""
    size = sp.count_ops(expression)
    # Terms cancel only once the equilibrium has been put in; before that, factoring is just slow.
    general = size > 15 and expression.has(*map(sp.Symbol, model.species))
    if general or size > 250 or not expression.is_rational_function():
        return expression
    factored = within(2.0, lambda: sp.factor(expression))
    return factored if factored is not None and sp.count_ops(factored) < size else expression
