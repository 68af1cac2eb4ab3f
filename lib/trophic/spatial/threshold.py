"""The parameter value at which a stationary pattern begins to grow."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.polynomial import Polynomial

from trophic.analysis.branch import Branch, BranchPoint
from trophic.errors import AnalysisError, InputError
from trophic.model.evaluate import Array, differentiate, numeric
from trophic.model.model import Model, State
from trophic.results import Result, warn
from trophic.spatial.growth import dispersion_at
from trophic.spatial.waves import Waves, check_spatial, diffusion_rates
from trophic.tables import Table, describe


@dataclass(frozen=True, repr=False, eq=False)
class TuringPoint(Result):
    """The dispersion relation touches zero at one wavenumber, with a real eigenvalue.

    Attributes:
        parameter: The name of the parameter that was varied.
        value: Its value here.
        wavenumber: The critical wavenumber.
        state: The equilibrium here.
        slope: The derivative of the critical mode's growth rate in the parameter. If it is
            positive, patterns grow above `value`; if negative, below.
        onset: Whether everything else decays, so that the uniform state changes stability here.
        notes: Other Turing points in the range, and any part of it that was not searched.
    """

    parameter: str
    value: float
    wavenumber: float
    state: dict[str, float]
    slope: float
    onset: bool
    notes: tuple[str, ...] = ()

    @property
    def wavelength(self) -> float:
        """2π over `wavenumber`."""
        return 2 * np.pi / self.wavenumber

    def table(self) -> Table:
        header = [self.parameter, "wavenumber", "wavelength", "patterns grow", "uniform state"]
        side = "above" if self.slope > 0 else "below"
        row = [self.value, self.wavenumber, self.wavelength, side, describe(self.state)]
        return Table(header, [row], self.notes)


def turing_threshold(
    model: Model, parameter: str, bounds: tuple[float, float], near: State | None = None
) -> TuringPoint:
    """The lowest value of `parameter` at which a stable uniform state gives way to a pattern.

    The parameter may be any, the model may have any number of species, and the domain is taken
    as unbounded: `dispersion(model).modes(grid)` tells what fits a finite one. At the threshold,
    det(J − k²D) has a double root in k², so its minimum over k is followed along the branch of
    equilibria to where it changes sign.

    Args:
        model: A model with diffusion and no delay.
        parameter: The name of the parameter to vary.
        bounds: Its lowest and highest value.
        near: A state close to the equilibrium at the model's current parameters. Left out, the
            one positive equilibrium.

    Raises:
        AnalysisError: There is no Turing point in the range.

    Warns:
        TrophicWarning: There are other Turing points in the range, the equilibrium ends within
            it, or the only Turing points are where the uniform state is unstable already.
    """
    branch, samples = follow_uniform_state(model, parameter, bounds, near)
    name, system = branch.parameter, model.system

    def lowest(value: float) -> tuple[float, float]:
        point = branch.at(value)
        return _lowest_determinant(Waves.about(system, point.x, point.values))

    found, notes = [], list(branch.notes)
    for value in zeros(lambda value: lowest(value)[0], samples):
        depth, wavenumber = lowest(value)
        if abs(depth) < 1e-6:
            found.append(_describe(branch, branch.at(value), wavenumber))
        else:
            notes.append(
                f"Stability changes at {name} = {value:.6g}, but at zero or infinite wavenumber."
            )
    if not found:
        ends = branch.points[0], branch.points[-1]
        kinds = [dispersion_at(model.with_parameters(**{name: p.value}), p.x).kind for p in ends]
        raise AnalysisError(
            f"no Turing point for {name} from {ends[0].value:.6g} to {ends[1].value:.6g}; at these "
            f"ends the dispersion relation is {kinds[0]!r} and {kinds[1]!r}. Try a wider range. "
            + " ".join(notes)
        )
    chosen = next((point for point in found if point.onset), found[0])
    if not chosen.onset:
        notes.append(f"The uniform state is already unstable at {name} = {chosen.value:.6g}.")
    if others := [f"{point.value:.6g}" for point in found if point is not chosen]:
        notes.append(f"There are also Turing points at {name} = {', '.join(others)}.")
    for note in notes:
        warn(note)
    return replace(chosen, notes=tuple(notes))


def follow_uniform_state(
    model: Model, parameter: str, bounds: tuple[float, float], near: State | None
) -> tuple[Branch, Array]:
    """The branch of equilibria, and parameter values along it at which to look for a change."""
    check_spatial(model)
    branch = Branch(model, parameter, bounds, near)
    name, system = branch.parameter, model.system
    for value in branch.bounds:
        values = np.where(np.arange(len(model.values)) == branch.index, value, model.values)
        if (diffusion_rates(system, values) < 0).any() or system.lag_values(values).any():
            raise InputError(f"at {name} = {value:g} diffusion is negative or there is a delay")
    samples = np.array([point.value for point in branch.points])
    if samples[-1] > 10 * samples[0] >= 0:
        # Diffusion acts through ratios, so a wide range is sampled in proportion too.
        extra = np.geomspace(samples[0] or 1e-8 * samples[-1], samples[-1], 40)
        samples = np.union1d(samples, extra[1:-1])
    return branch, samples


def _lowest_determinant(waves: Waves) -> tuple[float, float]:
    """The least det(J − k²D)/det J over k, but no less than −1, and the k that gives it."""
    moving = np.flatnonzero(waves.diffusion)
    try:
        spread = np.linalg.solve(waves.jacobian, np.diag(waves.diffusion))
    except np.linalg.LinAlgError:
        return np.nan, 0.0
    # The ratio is Π(1 − μk²) over the eigenvalues μ of J⁻¹D.
    ratio = Polynomial(np.atleast_1d(np.poly(np.linalg.eigvals(spread[moving][:, moving]))).real)
    if ratio.trim().coef[-1] < 0:
        return -1.0, np.inf
    turns = ratio.deriv().roots()
    squares = np.append(0.0, turns[(turns.imag == 0) & (turns.real > 0)].real)
    square = squares[ratio(squares).argmin()]
    return max(float(ratio(square)), -1.0), float(np.sqrt(square))


def zeros(function: Callable[[float], float], samples: Array) -> list[float]:
    """Where `function` changes sign, including pairs of changes that fall between samples."""
    from scipy.optimize import brentq, minimize_scalar

    known = {x: y for x in samples.tolist() if np.isfinite(y := function(x))}
    xs, ys = list(known), np.array(list(known.values()))
    for i, y in enumerate(ys):
        left, right = max(i - 1, 0), min(i + 1, len(xs) - 1)
        around = ys[left : right + 1] * np.sign(y)
        if left < right and abs(y) == around.min() < around.max():
            turn = minimize_scalar(
                lambda x, y=y: np.sign(y) * function(x),
                bounds=(xs[left], xs[right]),
                options={"xatol": 1e-6 * (xs[right] - xs[left])},
            )
            known[turn.x] = np.sign(y) * turn.fun
    crossed = [
        brentq(function, low, high, xtol=1e-15 * (high - low))
        for low, high in pairwise(sorted(known))
        if (known[low] < 0) != (known[high] < 0)
    ]
    # A threshold exactly at an end of the range has only one side within it.
    at_ends = [x for x in xs[:1] + xs[-1:] if abs(known[x]) < 1e-12]
    return sorted(at_ends + [x for x in crossed if not np.isclose(x, at_ends, 1e-9, 0).any()])


def _describe(branch: Branch, point: BranchPoint, wavenumber: float) -> TuringPoint:
    system = branch.model.system
    waves = Waves.about(system, point.x, point.values)
    rates = [differentiate(d, system.params[branch.index]) for d in system.diffusion]
    spreading = np.diag(numeric(rates, system.params)(point.values))
    change = point.block_rates.sum(axis=0) - wavenumber**2 * spreading
    p, q = waves.null_vectors(wavenumber)
    # Rounding may leave a sliver of a band around the critical wavenumber itself.
    pieces = [
        ends for ends in waves.unstable_pieces() if not np.allclose(ends, wavenumber, 1e-4, 0)
    ]
    return TuringPoint(
        branch.parameter,
        float(point.value),
        wavenumber,
        branch.model.state(point.x),
        float((p / waves.units) @ change @ (q * waves.units)),
        not pieces,
    )
