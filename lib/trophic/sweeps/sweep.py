"""Long runs at many parameter values."""

import logging
from collections.abc import Mapping
from concurrent.futures import Executor
from numbers import Integral
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from trophic.arguments import finite
from trophic.errors import InputError
from trophic.model.evaluate import Array
from trophic.model.model import Model
from trophic.names import require
from trophic.simulation.batch import WIDTH, tolerance
from trophic.simulation.history import History, fit_past
from trophic.simulation.layout import CEILING
from trophic.sweeps.checkpoint import Checkpoint
from trophic.sweeps.job import Job
from trophic.sweeps.result import Sweep
from trophic.sweeps.workers import cores, run_batches


def sweep(
    model: Model,
    parameters: Mapping[str, ArrayLike],
    start: Mapping[str, ArrayLike],
    duration: float,
    transient: float | None = None,
    rtol: float = 1e-8,
    workers: int | None = None,
    *,
    history: History = None,
    lyapunov: int = 0,
    keep: int = 200,
    ceiling: float | None = None,
    executor: Executor | None = None,
    checkpoint: str | PathLike[str] | None = None,
    progress: bool = True,
) -> Sweep:
    """Solve the model at each value of one parameter, or on the grid of two, and keep summaries.

    The integrator is `simulate`'s, with 32 points moving through the processor's vector unit
    together, each with its own step size. Extrema are located on the dense output as it is made,
    and the trajectory is dropped, so memory does not grow with `duration`. The result is the same
    to the last bit for any number of workers. A point that fails is marked, and loses no others.

    To tie parameters together, define one by the other: `model.with_definitions(w1="1.5*w2")`.

    Args:
        model: The equations, and the values of the parameters that stay fixed.
        parameters: The values to try, as `{"alpha": values}`. Each name adds an axis to the result.
        start: The state at time 0. A species may have an array, with a value for each point.
        duration: The time at which each run ends.
        transient: The time before which nothing is recorded; by default half of `duration`.
            If it equals `duration`, only the final state is computed, which is quickest.
        rtol: The relative error allowed in each step.
        workers: The number of threads; by default one for each core.
        history: The state before time 0, as for `simulate`.
        lyapunov: How many Lyapunov exponents to measure. It takes one to recognise chaos, and two
            to recognise quasi-periodic motion without forcing.
        keep: How many of the latest maxima, and of the latest minima, to keep of each species.
        ceiling: A run ends as unbounded when a species passes this size. By default it is 1e30
            times the largest starting value. A lower one saves time where growth is explosive.
        executor: Any `concurrent.futures.Executor` to do the work in place of threads, such as a
            Dask client's `get_executor()`. It is left running.
        checkpoint: A folder in which to keep finished batches. The same call resumes from it.
        progress: Whether to show a progress bar, once two seconds have passed.

    Returns:
        `.final["x"]`, `.maxima["x"]` and `.minima["x"]`, with one entry for each point, and more:
        see `Sweep`.

    Raises:
        InputError: An argument is unusable, or the checkpoint folder is not this sweep's.
        SimulationError: The executor broke down.
    """
    if not isinstance(parameters, Mapping) or not parameters:
        raise InputError("parameters must map a name to its values, as in {'alpha': [1, 2, 3]}")
    axes = {
        require(k, model.parameters, "parameter"): _numbers(v, k) for k, v in parameters.items()
    }
    if len(axes) < len(parameters):
        raise InputError(f"{', '.join(parameters)} name the same parameter twice")
    for name, axis in axes.items():
        if axis.ndim != 1 or not len(axis):
            raise InputError(
                f"{name} needs a row of one or more values, such as np.linspace(0, 1, 50)"
            )
    if executor is not None and not isinstance(executor, Executor):
        raise InputError(
            "executor must be a concurrent.futures.Executor; for Dask, client.get_executor()"
        )
    if executor and workers is not None:
        raise InputError("give workers or an executor, not both: an executor has its own workers")
    workers = cores() if workers is None else whole(workers, "workers", 1)
    job, values, states = prepare(
        model,
        axes,
        start,
        duration,
        transient,
        rtol,
        history,
        whole(lyapunov, "lyapunov", 0),
        keep,
        ceiling,
    )
    folder = None if checkpoint is None else Checkpoint(checkpoint, job, values, states)
    parts = run_batches(job, values, states, workers, executor, folder, progress)
    summary = {key: np.concatenate([part.pop(key) for part in parts]) for key in list(parts[0])}
    result = Sweep(model, axes, job, values, summary)
    if failed := np.count_nonzero((summary["failures"] != "") & ~summary["unbounded"]):
        message = "%d of the sweep's %d points failed and hold NaN: see its .failures"
        logging.getLogger("trophic").warning(message, failed, values.shape[1])
    return result


def prepare(
    model: Model,
    axes: Mapping[str, Array],
    start: Mapping[str, ArrayLike],
    duration: float,
    transient: float | None,
    rtol: float,
    history: History,
    exponents: int,
    keep: int = 200,
    ceiling: float | None = None,
) -> tuple[Job, Array, Array]:
    """The checked job, with values shaped (parameter, point) and starts (species, point)."""
    duration, rtol = finite(duration, "duration"), tolerance(rtol)
    transient = duration / 2 if transient is None else finite(transient, "transient")
    if duration <= 0:
        raise InputError(f"duration must be positive, not {duration:g}")
    if not 0 <= transient <= duration or (exponents and transient == duration):
        raise InputError(
            f"transient is the first part of duration, so it must lie between 0 and {duration:g}, "
            f"not at {transient:g}"
        )
    shape = tuple(map(len, axes.values()))
    values = np.repeat(model.values[:, None], np.prod(shape, dtype=int), axis=1)
    for name, grid in zip(axes, np.meshgrid(*axes.values(), indexing="ij"), strict=True):
        values[model.index(name)] = grid.ravel()
    lags = model.system.lag_values(values)
    for point in np.flatnonzero(~((lags >= 0) & (lags < np.inf)).all(axis=0))[:1]:
        # The model has the words for an impossible delay.
        model.with_parameters(**dict(zip(model.parameters, values[:, point], strict=True)))
    if exponents > len(model.species) and not lags.any(axis=0).all():
        raise InputError(
            f"without a delay this model has only {len(model.species)} Lyapunov exponents, "
            f"not {exponents}"
        )
    states = _starts(model, start, shape)
    size = float(np.abs(states).max())
    ceiling = 1e30 * (size or 1.0) if ceiling is None else finite(ceiling, "ceiling")
    if ceiling <= size:
        raise InputError(f"ceiling must be above the start, {size:g}, not {ceiling:g}")
    past = fit_past(model, history, 0.0, float(lags.max()), rtol)
    settings = duration, transient, rtol, exponents, whole(keep, "keep", 1), min(ceiling, CEILING)
    return Job(model, past, *settings, WIDTH if axes else 1), values, states


def whole(value: Any, what: str, least: int) -> int:
    if not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{what} must be a whole number, at least {least}, not {value!r:.60}")
    return int(value)


def _numbers(values: ArrayLike, what: str) -> Array:
    try:
        array = np.array(values)
    except (TypeError, ValueError):
        array = np.array(None)
    if array.dtype.kind not in "iuf" or not np.isfinite(array).all():
        raise InputError(f"{what} must be given finite numbers, not {values!r:.60}")
    return array.astype(float)


def _starts(model: Model, start: Any, shape: tuple[int, ...]) -> Array:
    # The model checks the names.
    model.vector(dict.fromkeys(start, 0) if isinstance(start, Mapping) else start, "start")
    states = np.empty((len(model.species), *shape))
    for name, value in start.items():
        array = _numbers(value, f"{name} in start")
        if array.shape not in ((), shape):
            each = f", or an array of shape {shape}" if shape else ""
            raise InputError(f"{name} in start must be a number{each}, not of shape {array.shape}")
        states[model.species.index(require(name, model.species, "species"))] = array
    return states.reshape(len(states), -1)
