"""One solution of an ordinary or delay equation."""

from collections.abc import Sequence

import numpy as np

from trophic.errors import InputError, SimulationError
from trophic.model.evaluate import Array
from trophic.model.model import Model, State
from trophic.results import warn
from trophic.simulation import tape
from trophic.simulation.batch import Batch, tolerance
from trophic.simulation.history import History, fit_past
from trophic.simulation.layout import FLOOR, START
from trophic.simulation.solution import Solution

MOST_BYTES = 2**31


def simulate(
    model: Model,
    start: State,
    times: Sequence[float] | Array,
    history: History = None,
    rtol: float = 1e-8,
) -> Solution:
    """Solve the model's ordinary or delay equations. Diffusion, if any, is left out.

    The method is Dormand and Prince's of order 8 with error control (Hairer, Nørsett & Wanner
    1993), compiled for the model and cached on disk. Steps do not depend on `times`, which are
    read from the dense output. Species that the equations keep non-negative stay so, and keep
    their relative accuracy down to 1e-280. An ordinary equation that is stiff enough to need it
    is continued by SciPy's Radau method with the exact Jacobian.

    Args:
        model: The equations and parameter values.
        start: The state at `times[0]`.
        times: Two or more increasing times at which to report the state.
        history: The state before the start: a constant mapping, or a function of time that
            returns one. By default it equals `start`.
        rtol: The relative error allowed in each step. Errors add up over a long run.

    Returns:
        The solution: `.t`, `solution["x"]`, `solution(t)`, `.maxima("x")` and `.oscillation()`.

    Raises:
        SimulationError: The solution blows up or becomes undefined; the message names the time.
    """
    state, t, rtol = model.vector(start, "start"), _times(times), tolerance(rtol)
    reach = 0.0 if history is None else max(model.delays, default=0.0)
    past = fit_past(model, history, t[0], reach, rtol)
    batch = Batch(model.system, model.values[:, None], state[:, None], past, (t[0], t[-1]), rtol)
    parts: list[Array] = []
    kept = 0

    def keep(pieces: Array, first: Array, counts: Array) -> None:
        nonlocal kept
        parts.append(pieces[0, first[0] : counts[0]].copy())
        kept += parts[-1].nbytes
        if kept > MOST_BYTES:
            raise SimulationError(
                f"the dense output passed {MOST_BYTES / 2**30:g} GB at t = {batch.time[0]:.6g}: "
                "simulate a shorter time, or use sweep, which keeps only summaries"
            )

    batch.run(t[-1], keep)
    if batch.failures:
        raise SimulationError(batch.failures[0].message)
    pieces, lower = np.concatenate(parts), np.where(batch.non_negative[:, 0], 0.0, -np.inf)
    values = np.maximum(tape.read(pieces, t), lower)
    values[t == t[-1]] = batch.state[:, 0]
    notes = _recoveries(model, pieces)
    for note in notes:
        warn(note)
    states = dict(zip(model.species, values.T.copy(), strict=True))
    method = "DOP853, then Radau" if batch.implicit else "DOP853"
    return Solution(model, t, states, rtol, method, notes, pieces, lower)


def _times(times: Sequence[float] | Array) -> Array:
    try:
        t = np.array(times, dtype=float)
    except (TypeError, ValueError):
        t = np.array([])
    if t.ndim != 1 or len(t) < 2 or not np.isfinite(t).all():
        raise InputError(
            "times must be two or more finite numbers, such as (0, 100) or "
            f"np.linspace(0, 100, 501), not {times!r:.60}"
        )
    if np.any(t[1:] < t[:-1]) or t[0] == t[-1]:
        raise InputError("times must increase: the first is the start and the last is the end")
    return t


def _recoveries(model: Model, pieces: Array) -> tuple[str, ...]:
    """A population that comes back from the floor does so too early."""
    notes, series = [], tape.coefficients(pieces)[..., 0].T
    if series.min() > 2 * FLOOR:
        return ()
    for name, values in zip(model.species, series, strict=True):
        held = np.flatnonzero((values > 0) & (values < 1.001 * FLOOR))
        if len(held) and values[: held[0]].any() and values[held[0] :].max() > 1e100 * FLOOR:
            notes.append(
                f"{name} fell to {FLOOR:g} at t = {pieces[held[0], START]:.6g} and was held there, "
                "so its later recovery comes too early"
            )
    return tuple(notes)
