"""A generated model's equations, evaluated and solved with no help from the library.

The text is run as Python. That is safe, because `families` wrote it.
"""

import itertools
import math
import re
import warnings
from bisect import bisect_left

import mpmath
import numpy as np
from scipy.integrate import LSODA
from scipy.interpolate import BarycentricInterpolator
from scipy.linalg import null_space
from scipy.optimize import root

# A context of its own, so that the library's precision is left alone.
MP = mpmath.mp.clone()
MP.dps = 60
MOST_STEPS = 20_000


def _evaluate(source, values, library):
    names = {name: getattr(library, name) for name in ("exp", "expm1", "sqrt", "sin", "cos", "pi")}
    names |= {"heaviside": lambda u: float(u > 0), "mod": lambda u, v: u % v}
    return eval(source, names | values)


class Reference:
    """The equations at one set of parameter values. `total` is the sum of a closed system."""

    def __init__(self, equations, values, total=None):
        self.size, self.total, self.values = len(equations), total, values
        delays = [name for name in ("tau1", "tau2") if name in values]
        self.lags = [0.0, *(values[name] for name in delays)]
        arguments = [*equations, *(f"{x}_{lag}" for lag in delays for x in equations)]
        text = re.sub(r"(\w+)\(t - (tau\d)\)", r"\1_\2", ", ".join(equations.values()))
        source = f"lambda t, {', '.join(arguments)}: [{text.replace('^', '**')}]"
        precise = {name: MP.mpf(value) for name, value in values.items()}
        self.rates = _evaluate(source.replace("(1 - exp(", "(-expm1("), values, math)
        self.precise_rates = _evaluate(source, precise, MP)
        self.term_sizes = _evaluate(source.replace(" - ", " + "), precise, MP)

    def at_rest(self, x):
        """The arguments of the rates for a state that has always been `x`."""
        return [0, *[MP.mpf(float(value)) for value in x] * len(self.lags)]

    def residual(self, x):
        """The largest rate at `x`, as a share of the terms that should cancel in it."""
        rates, sizes = self.precise_rates(*self.at_rest(x)), self.term_sizes(*self.at_rest(x))
        shares = [abs(rate) / size for rate, size in zip(rates, sizes, strict=True) if rate]
        return float(max(shares, default=0))

    def jacobians(self, x):
        """Forward differences in 60 digits, shaped (lag, equation, species)."""
        point, step, columns = self.at_rest(x), MP.mpf(10) ** -25, []
        here = self.precise_rates(*point)
        for k in range(1, len(point)):
            there = self.precise_rates(*point[:k], point[k] + step, *point[k + 1 :])
            columns.append([float((b - a) / step) for a, b in zip(here, there, strict=True)])
        return np.array(columns).reshape(len(self.lags), self.size, self.size).transpose(0, 2, 1)

    def characteristic(self, x):
        """The Jacobians, within the plane of a conserved total if there is one."""
        if self.total is None:
            return self.jacobians(x)
        plane = null_space(np.ones((1, self.size)))
        return plane.T @ self.jacobians(x) @ plane

    def singularity(self, x, value):
        """How far the characteristic matrix is from singular at `value`, relative to its terms."""
        blocks = self.characteristic(x)
        weights = np.exp(-value * np.array(self.lags))
        matrix = value * np.eye(len(blocks[0])) - np.tensordot(weights, blocks, 1)
        size = abs(value) + abs(weights) @ abs(blocks).max(axis=(1, 2))
        return np.linalg.svd(matrix, compute_uv=False)[-1] / max(size, 1e-3)

    def roots(self, x):
        """Characteristic roots, rightmost first, by Chebyshev collocation (Breda et al. 2005)."""
        blocks = self.characteristic(x)
        if max(self.lags) < 1e-9 or not blocks[1:].any():
            found = np.linalg.eigvals(blocks.sum(axis=0))
        else:
            nodes, basis = _history_basis(max(self.lags), 24)
            matrix = np.kron(basis.derivative(nodes), np.eye(self.size))
            pairs = zip(self.lags, blocks, strict=True)
            matrix[: self.size] = sum(np.kron(basis(-lag), block) for lag, block in pairs)
            found = np.linalg.eigvals(matrix)
        return found[np.argsort(-found.real)]

    def settle(self, guess):
        """The isolated equilibrium that Powell's method finds on the face of `guess`, or None."""
        present = guess > 0

        def state(logs):
            x = np.zeros(self.size)
            x[present] = np.exp(np.clip(logs, -40, 40))
            return x

        def per_head(logs):
            x = state(logs)
            rates = np.array(self.rates(0, *x.tolist() * len(self.lags)))[present] / x[present]
            return rates if self.total is None else [x.sum() - self.total, *rates[1:]]

        try:
            logs = root(per_head, np.log(guess[present]), tol=1e-13).x if present.any() else []
            x = state(logs)
            if np.any(np.abs(logs) > 14) or self.residual(x) > 1e-11 or not self.holds_total(x):
                return None
            return x if self.singularity(x, 0) > 1e-9 else None
        except ZeroDivisionError:
            return None

    def holds_total(self, x):
        return self.total is None or abs(x.sum() / self.total - 1) < 1e-8

    def equilibria(self):
        """Those that a few random starts find on each face. There may be more."""
        random, found = np.random.default_rng(0), []
        for face in itertools.product([0, 1], repeat=self.size):
            for _ in range(3 * sum(face) or 1):
                x = self.settle(face * np.exp(random.uniform(-3, 1.5, self.size)))
                if x is not None and not any(np.allclose(x, y, 1e-6, 0) for y in found):
                    found.append(x)
        return found

    def _slope(self, present):
        """The rates in logarithms for the species `present`, and as they are for the others."""

        def slope(t, lagged):
            states = np.where(present, np.exp(np.clip(lagged, -330, 100)), lagged)
            rates = self.rates(t, *states.ravel().tolist())
            return rates / np.where(present, states[0], 1.0)

        return slope

    def solve(self, history, span, tolerance=1e-10, present=True):
        """The logarithms of the solution, from those of its `history`, a function of time.

        It ends early where a density leaves 1e-130 to 1e26, as one does that reaches zero.
        """
        return self._integrate(self._slope(present), history, span, tolerance, (-300, 60))

    def _linearised(self, path, present):
        """The slope of small disturbances of `path`, by finite differences."""
        slope = self._slope(present)
        # An absent species must stay far rarer than any other, because it may be divided by one.
        steps = np.resize(np.where(present, 1e-7, 1e-60), len(self.lags) * self.size)
        nudges = np.diag(steps).reshape(-1, len(self.lags), self.size)

        def linearised(t, lagged):
            here = np.array([path(t - lag) for lag in self.lags])
            changes = np.array([slope(t, here + nudge) for nudge in nudges]) - slope(t, here)
            return (changes.T / steps @ lagged.reshape(len(nudges), -1)).ravel()

        return linearised

    def multipliers(self, orbit, period, present):
        """Floquet multipliers, by simulating small disturbances of `orbit` for one period."""
        nodes, basis = _history_basis(max(self.lags), 12 if max(self.lags) else 1)

        def history(t):
            return np.kron(basis(t), np.eye(self.size)).ravel()

        linearised = self._linearised(orbit, present)
        path = self._integrate(linearised, history, (0, period), 1e-7, (-1e8, 1e8))
        if path.end < period:
            return None
        ends = [path(period + t).reshape(self.size, -1) for t in nodes]
        return np.linalg.eigvals(np.vstack(ends))

    def disturbance(self, path, times):
        """The size, at these times, of a small disturbance of `path`; None if it is lost."""
        first, span = np.cos(np.arange(self.size) + 0.3), (0, times[-1])
        change = self._integrate(
            self._linearised(path, True), lambda _: first, span, 1e-7, (-1e8, 1e8)
        )
        if change.end < times[-1] or abs(change(change.end)).max() < 1e-5:
            return None
        return np.linalg.norm(np.exp(path.sample(times)) * change.sample(times), axis=1)

    def _integrate(self, slope, history, span, tolerance, limits):
        """The method of steps: no step is longer than a delay, or than a fiftieth of a year."""
        path = Path(history, span[0])
        longest = min([self.values.get("P", np.inf) / 50, *(lag for lag in self.lags if lag)])

        def rates(t, u):
            return slope(t, np.array([path(t - lag) if lag else u for lag in self.lags]))

        with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
            options = {"max_step": longest, "rtol": tolerance / 100, "atol": tolerance}
            solver = LSODA(rates, span[0], history(span[0]), span[1], **options)
            while solver.status == "running" and len(path.pieces) < MOST_STEPS:
                solver.step()
                inside = limits[0] < solver.y.min() and solver.y.max() < limits[1]
                if solver.status == "failed" or not inside or solver.t == path.end:
                    break
                path.times.append(solver.t)
                path.pieces.append(solver.dense_output())
        return path


class Path:
    """A solution as a function of time, with its history before the start."""

    def __init__(self, history, start):
        self.history, self.times, self.pieces = history, [start], []

    @property
    def end(self):
        return self.times[-1]

    def __call__(self, t):
        index = min(bisect_left(self.times, t), len(self.pieces)) - 1
        return self.history(t) if index < 0 else self.pieces[index](t)

    def sample(self, times):
        return np.array([self(t) for t in times])


def _history_basis(lag, count):
    """Chebyshev points from 0 back to −lag, and their Lagrange polynomials."""
    if count == 1:
        return np.zeros(1), lambda _: np.ones(1)
    nodes = lag * (np.cos(np.linspace(0, np.pi, count)) - 1) / 2
    return nodes, BarycentricInterpolator(nodes, np.eye(count))
