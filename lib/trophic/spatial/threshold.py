"""The parameter value at which a stationary pattern begins to grow."""

from dataclasses import dataclass, replace

import numpy as np

from trophic.analysis.linear import Linearisation
from trophic.arguments import Array
from trophic.errors import AnalysisError, public
from trophic.model.model import Model, State
from trophic.results import Columns, Result, from_rows, join, warn
from trophic.spatial.growth import dispersion_at
from trophic.spatial.uniform import UniformStates
from trophic.spatial.waves import Waves
from trophic.tables import Table, describe


class NoTuringPoint(AnalysisError):
    """The range that was searched holds no Turing point."""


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

    def by_species(self) -> dict[str, float]:
        return self.state

    def columns(self) -> Columns:
        names = "parameter", "value", "wavenumber", "wavelength", "slope", "onset"
        return join({name: [getattr(self, name)] for name in names}, from_rows([self.state]))

    def table(self) -> Table:
        header = [self.parameter, "wavenumber", "wavelength", "patterns grow", "uniform state"]
        side = "above" if self.slope > 0 else "below"
        row = [self.value, self.wavenumber, self.wavelength, side, describe(self.state)]
        return Table(header, [row], self.notes)


@public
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
        NoTuringPoint: An `AnalysisError`. There is no Turing point in the range.

    Warns:
        TrophicWarning: There are other Turing points in the range, the equilibrium ends within
            it, or the only Turing points are where the uniform state is unstable already.
    """
    uniform = UniformStates(model, parameter, bounds, near)
    name = uniform.parameter

    def lowest(value: float) -> tuple[float, float]:
        return _lowest_determinant(uniform.linear(value), uniform.totals(value))

    found, notes = [], list(uniform.notes)
    for value in uniform.zeros(lambda value: lowest(value)[0]):
        depth, wavenumber = lowest(value)
        if abs(depth) < 1e-6:
            found.append(_turing_point(uniform, value, wavenumber))
        else:
            notes.append(
                f"Stability changes at {name} = {value:.6g}, but at zero or infinite wavenumber."
            )
    if not found:
        low, high = uniform.samples[[0, -1]]
        kinds = [
            dispersion_at(uniform.model_at(end), uniform.state(end)).kind for end in (low, high)
        ]
        raise NoTuringPoint(
            f"no Turing point for {name} from {low:.6g} to {high:.6g}; at these "
            f"ends the dispersion relation is {kinds[0]!r} and {kinds[1]!r}. Try a wider range. "
            + " ".join(notes)
        )
    chosen = next((point for point in found if point.onset), found[0])
    if not chosen.onset:
        notes.append(f"The uniform state is already unstable at {name} = {chosen.value:.6g}.")
    if others := [f"{point.value:.6g}" for point in found if point is not chosen]:
        notes.append(f"There are also Turing points at {name} = {', '.join(others)}.")
    warn(*notes)
    return replace(chosen, notes=tuple(notes))


def _lowest_determinant(linear: Linearisation, totals: Array) -> tuple[float, float]:
    """The least det(J − k²D) over k, as a share of its value at 0 but no less than −1, and that k.

    Each conserved total puts a factor k² in the determinant, which is divided out first.
    """
    assert linear.diffusion is not None
    jacobian, diffusion = linear.jacobian, linear.diffusion
    if len(totals):
        from scipy.linalg import qr

        # A total's weights W have W(J − k²D) = −k²WD, which takes the place of one row.
        rows, spread = qr(totals, pivoting=True)[2][: len(totals)], totals * diffusion
        jacobian[rows] = np.where(spread.any(axis=1, keepdims=True), spread, totals)
        diffusion = np.where(np.isin(np.arange(linear.size), rows), 0.0, diffusion)
    moving = np.flatnonzero(diffusion)
    try:
        ratios = np.linalg.solve(jacobian, np.diag(diffusion))[moving][:, moving]
        # The share is Π(1 − μk²) over the eigenvalues μ of J⁻¹D.
        share = np.atleast_1d(np.poly(np.linalg.eigvals(ratios)).real)[::-1]
    except np.linalg.LinAlgError:
        return np.nan, 0.0
    if share[share != 0][0] < 0:
        return -1.0, np.inf
    turns = np.roots(np.polyder(share))
    squares = np.append(0.0, turns[(turns.imag == 0) & (turns.real > 0)].real)
    depths = np.polyval(share, squares)
    return max(float(depths.min()), -1.0), float(np.sqrt(squares[depths.argmin()]))


def _turing_point(uniform: UniformStates, value: float, wavenumber: float) -> TuringPoint:
    waves = Waves(*uniform.linear(value).balanced())
    p, q = waves.null_vectors(wavenumber)
    slope = (p / waves.units) @ uniform.change(value).wave_matrix(wavenumber) @ (q * waves.units)
    # Rounding may leave a sliver of a band around the critical wavenumber itself.
    onset = all(np.allclose(ends, wavenumber, 1e-4, 0) for ends in waves.unstable_pieces())
    state = uniform.model.state(uniform.state(value))
    return TuringPoint(uniform.parameter, float(value), wavenumber, state, float(slope), onset)
