"""Following one equilibrium as a parameter changes."""

from bisect import bisect
from dataclasses import dataclass, replace

import numpy as np

from trophic.analysis.linear import (
    ROUNDING,
    Linearisation,
    combine,
    diffusion_rates,
    spectral_radius,
)
from trophic.analysis.search import generic_state
from trophic.analysis.steady import find_equilibrium, linearise, newton, solve
from trophic.arguments import interval
from trophic.errors import AnalysisError, InputError
from trophic.model.evaluate import Array
from trophic.model.model import Model, State

MIN_STEPS = 40


@dataclass(frozen=True)
class BranchPoint:
    """An equilibrium `x` at parameter `value`, with total derivatives along the branch.

    `noise` is the rounding error of a root, counting terms that cancel in the Jacobian.
    """

    value: float
    values: Array
    x: Array
    linear: Linearisation
    x_rate: Array
    block_rates: Array
    lag_rates: Array
    noise: float

    def matrix_rate(self, z: Array | complex) -> Array:
        """dΔ(z)/d(parameter), with the equilibrium and the delays moving."""
        factors = self.linear.factors(z)
        stretch = factors * np.multiply.outer(z, self.lag_rates)
        return combine(stretch, self.linear.blocks) - combine(factors, self.block_rates)


class Branch:
    """The equilibrium meant by `near`, followed both ways from the model's current parameter.

    It is followed until it folds, loses a species or ceases to exist, and no further.

    Attributes:
        points: Points within `bounds`, ascending, close enough for the linearisation to be smooth.
        notes: One sentence for each end of the branch that falls short of `bounds`.
    """

    def __init__(
        self, model: Model, parameter: str, bounds: tuple[float, float], near: State | None
    ) -> None:
        x = find_equilibrium(model, near)
        linearise(model, x)
        self.model, self.index = model, model.index(parameter)
        self.parameter = model.system.parameters[self.index]
        low, high = self.bounds = interval(bounds, f"the range of {self.parameter}")
        for end in self.bounds:
            if np.any(model.system.lag_values(self._values(end)) < 0):
                raise InputError(f"a delay is negative at {self.parameter} = {end:g}; start later")
        here = float(model.values[self.index])
        start = self._point(here, x)
        if start is None:
            raise AnalysisError(
                f"the equilibrium is not differentiable in {self.parameter} at {here:g}; "
                "start from another value"
            )
        if not low <= here <= high:
            approach, ending = self._follow(start, float(np.clip(here, low, high)))
            if ending and not self._close(approach[-1].value, np.clip(here, low, high)):
                raise AnalysisError(
                    f"{ending} It never reaches the range {low:g} to {high:g}; set "
                    f"{self.parameter} to a value in the range where the equilibrium exists"
                )
            start = approach[-1]
        down, lower_end = self._follow(start, min(low, start.value))
        up, upper_end = self._follow(start, max(high, start.value))
        self.points = down[::-1] + up[1:]
        self.notes = tuple(
            f"{ending} The range beyond it, to {bound:g}, was not searched."
            for ending, last, bound in ((lower_end, down[-1], low), (upper_end, up[-1], high))
            if ending and not self._close(last.value, bound)
        )

    def at(self, value: float) -> BranchPoint:
        """The point of the branch at `value`, which must lie within the span of `points`."""
        after = bisect(self.points, value, key=lambda point: point.value)
        neighbours = self.points[max(after - 1, 0) : after + 1]
        point = self._step(min(neighbours, key=lambda p: abs(p.value - value)), value)
        if point is None:
            raise AnalysisError(f"the equilibrium was lost at {self.parameter} = {value:.9g}")
        return point

    def _close(self, value: float, bound: float) -> bool:
        """Whether a branch that stops at `value` has, in effect, reached `bound`."""
        width = self.bounds[1] - self.bounds[0]
        return abs(value - bound) <= 1e-7 * (abs(bound) or min(width, 1.0))

    def _values(self, value: float) -> Array:
        values = self.model.values.copy()
        values[self.index] = value
        return values

    def _step(self, origin: BranchPoint, value: float) -> BranchPoint | None:
        guess = origin.x + (value - origin.value) * origin.x_rate
        x = newton(self.model.system, self._values(value), guess)
        return None if x is None else self._point(value, x)

    def _point(self, value: float, x: Array) -> BranchPoint | None:
        system, values = self.model.system, self._values(value)
        linear = Linearisation.at(system, x, values)
        field_rate, block_rates, lag_rates = system.parameter_rates(self.index, x, values)
        if not all(np.isfinite(a).all() for a in (linear.blocks, field_rate, lag_rates)):
            return None
        x_rate, n = -solve(linear.jacobian, field_rate), len(x)
        noise = linear.noise
        if x_rate.any():
            hessian = system.tensor(2, x, values)
            equation, variable, moved = hessian.indices.T
            own = (equation == variable % n) & np.isfinite(hessian.entries)
            noise += ROUNDING * np.abs(hessian.entries[own] * x[moved[own] % n]).max(initial=0)
            moving = x_rate[moved % n]
            change = np.where(moving != 0, hessian.entries, 0) * moving
            np.add.at(block_rates, (variable // n, equation, variable % n), change)
        if not np.isfinite(block_rates).all() or np.any(linear.lags < 0):
            return None
        spreading = (
            None if linear.diffusion is None else diffusion_rates(system, values, self.index)
        )
        linear = replace(linear, change=Linearisation(block_rates, lag_rates, spreading))
        return BranchPoint(value, values, x, linear, x_rate, block_rates, lag_rates, noise)

    def _follow(self, start: BranchPoint, target: float) -> tuple[list[BranchPoint], str]:
        """Points from `start` towards `target`, and why they stop short ("" if they do not)."""
        width = self.bounds[1] - self.bounds[0]
        longest = max(width, abs(target - start.value)) / MIN_STEPS
        points, step = [start], longest
        while (last := points[-1]).value != target:
            remaining, size = target - last.value, abs(last.value) + 1e-3 * min(width, 1.0)
            value = (
                target if abs(remaining) < 1.01 * step else last.value + np.sign(remaining) * step
            )
            new = self._step(last, float(value))
            fine = step < 1e-3 * size
            if new and not self._loses_species(last, new) and _is_smooth(last, new, fine):
                points.append(new)
                step = min(1.6 * step, longest)
            elif step > 1e-10 * size and len(points) < 100 * MIN_STEPS:
                step = min(step, abs(remaining)) / 2
            else:
                return points, self._ending(points)
        return points, ""

    def _loses_species(self, old: BranchPoint, new: BranchPoint) -> bool:
        """Whether species collapse to zero or below that could not return once absent."""
        return self._stays_absent((old.x > 0) & (new.x < 0.01 * old.x), new)

    def _stays_absent(self, species: Array, point: BranchPoint) -> bool:
        if not species.any():
            return False
        probe = generic_state(len(species)) * ~species
        rates = self.model.system.field(probe, point.values)[species]
        return not np.any(np.abs(rates) > 0)

    def _ending(self, points: list[BranchPoint]) -> str:
        last = points[-1]
        peak = np.abs([point.x for point in points]).max(axis=0)
        where = f"at {self.parameter} = {last.value:.6g}"
        vanished = (peak > 0) & (np.abs(last.x) < 1e-4 * peak)
        if np.abs(last.x).max() > 1e4 * np.abs(points[0].x).max() > 0:
            return f"The branch ends {where}: the equilibrium grows without bound."
        if self._stays_absent(vanished, last):
            names = " and ".join(np.array(self.model.species)[vanished])
            return f"The branch ends {where}, where it meets the boundary: {names} at zero."
        slowest = np.abs(np.linalg.eigvals(last.linear.jacobian)).min()
        if slowest < 1e-2 * max(point.linear.rate for point in points):
            return f"The branch folds {where}: it meets another equilibrium and both vanish."
        return f"The branch ends {where}: the equations are undefined or not smooth beyond it."


def _is_smooth(old: BranchPoint, new: BranchPoint, fine: bool) -> bool:
    """Whether each end's tangent predicts the other, so that no other branch was jumped to."""
    step, change = new.value - old.value, new.x - old.x
    size = np.maximum(np.abs(old.x), np.abs(new.x))
    size = size + 1e-3 * (size.max() or 1.0)
    error = max(np.abs((change - step * p.x_rate) / size).max() for p in (old, new))
    if error > min(0.02, 0.25 * np.abs(change / size).max() + 1e-8):
        return False
    drift = np.maximum.reduce(
        [
            np.abs(new.linear.blocks - old.linear.blocks),
            np.abs(step * old.block_rates),
            np.abs(step * new.block_rates),
        ]
    )
    widened = spectral_radius((np.abs(old.linear.blocks) + drift).sum(axis=0))
    return fine or bool(widened <= 1.25 * old.linear.rate)
