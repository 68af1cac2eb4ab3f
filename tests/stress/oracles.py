"""Judgements on the library's answers, made with `Reference` alone, in plain units."""

import numpy as np
from scipy.interpolate import CubicSpline


class Wrong(Exception):
    """The library's answer is false."""


class Unchecked(Exception):
    """The library answered, and the oracle cannot tell whether it is right."""


def require(holds, complaint):
    if not holds:
        raise Wrong(complaint)


def each(items, check):
    """Check every item, even if some cannot be judged."""
    doubts = []
    for item in items:
        try:
            check(item)
        except Unchecked as doubt:
            doubts.append(doubt)
    if doubts:
        raise doubts[0]


def same(found, expected, what, rtol=1e-6, atol=0.0):
    agree = np.shape(found) == np.shape(expected) and np.allclose(found, expected, rtol, atol)
    require(agree, f"{what}: {found}, not {expected}")


def is_equilibrium(reference, x):
    require(np.all(x >= 0), f"the equilibrium {x} is negative")
    require(reference.holds_total(x), f"the equilibrium {x} has another total")
    try:
        residual = reference.residual(x)
    except ZeroDivisionError:
        raise Wrong(f"the equations are undefined at the equilibrium {x}") from None
    require(residual < 1e-7, f"{x} is no equilibrium: its residual is {residual:.2g}")


def are_all_equilibria(reference, states):
    for index, x in enumerate(states):
        is_equilibrium(reference, x)
        require(not any(np.allclose(x, y, 1e-9, 0) for y in states[:index]), f"{x} is repeated")
    for x in reference.equilibria():
        require(any(np.allclose(x, y, 1e-5, 0) for y in states), f"the equilibrium {x} is missing")


def are_rightmost_roots(reference, x, roots):
    require(abs(reference.jacobians(x)).max() < 1e9, f"{x} has roots but no Jacobian")
    for root in roots:
        require(reference.singularity(x, root) < 1e-6, f"{root} is no root at {x}")
    # Collocation resolves only the roots near the origin.
    for root in reference.roots(x):
        if root.real > roots[-1].real + 1e-4 and abs(root) * max(reference.lags) < 12:
            require(abs(roots - root).min() < 1e-4, f"the root {root} is missing at {x}")


def has_stability(reference, x, stable):
    """Disturb the equilibrium, and simulate until the disturbance should have changed by e^8."""
    growth = reference.roots(x)[0].real
    require(abs(growth) < 1e-9 or stable == (growth < 0), f"{x} has a root with real part {growth}")
    duration, sizes = 8 / max(abs(growth), 1e-9), np.where(x > 0, x, x[x > 0].min(initial=1))
    if duration > 2000:
        raise Unchecked("an equilibrium is too nearly neutral to simulate")
    start = x + 1e-4 * sizes * np.cos(np.arange(len(x)) + 0.3) ** 2
    start *= reference.total / start.sum() if reference.total else 1
    path = reference.solve(lambda _: np.log(start), (0, duration), 1e-9)
    distance = abs((np.exp(path.sample(np.linspace(0, path.end, 80))) - x) / sizes).max(axis=1)
    grows = distance[60:].max() > distance[:20].max()
    if path.end < duration and grows == stable:
        raise Unchecked("the reference ended early")
    require(grows != stable, f"a disturbance of {x} {'grows' if grows else 'decays'}")


def has_root(reference, x, root):
    """The defining condition of a Hopf point (iω), or of a fold or a branch point (0)."""
    is_equilibrium(reference, x)
    distance = reference.singularity(x, root)
    require(
        distance < 1e-5, f"{root} is no root at {x}: the matrix is {distance:.2g} from singular"
    )


def unstable_roots(reference, x):
    return int(np.sum(reference.roots(x).real > 1e-7))


def is_solution(reference, history, times, states, tolerance=1e-5, present=True):
    """`states` (time, species) follow from `history`, which gives logarithms, to relative accuracy.

    Where the solution is sensitive, the allowance grows with the effect of a small disturbance.
    """
    span = times[0], times[-1]
    path = reference.solve(history, span, present=present)
    reached = times <= path.end
    expected = path.sample(times[reached])
    errors = abs(logarithms(states[reached], present) - expected).max(axis=1)
    if np.all(errors <= tolerance):
        return
    nudge = tolerance / 100 * np.cos(np.arange(reference.size)) * present
    other = reference.solve(lambda t: history(t) + nudge, span, tolerance / 1000, present)
    spread = np.maximum.accumulate(abs(other.sample(times[reached]) - expected).max(axis=1))
    for t, error, change, x in zip(times, errors, spread, expected, strict=False):
        if change > 0.01 or t > other.end:
            raise Unchecked("the solution is too sensitive to compare")
        allowed = tolerance + 100 * change
        require(error <= allowed, f"at t = {t:.6g}, the state {np.exp(x)} is missed by {error:.2g}")


def logarithms(states, present=True):
    with np.errstate(all="ignore"):
        return np.where(present, np.log(states), states)


class Cycle:
    """A closed orbit, from its states (time, species) at even times over one period."""

    def __init__(self, period, states):
        self.period, self.states, self.present = period, states, states.any(axis=0)
        logs = logarithms(states, self.present)
        require(np.isfinite(logs).all(), f"a cycle's density falls to {states.min()}")
        same(logs[-1], logs[0], "the end of a cycle", 0, 1e-6)
        logs[-1] = logs[0]
        self.logs = CubicSpline(np.linspace(0, period, len(logs)), logs, bc_type="periodic")


def is_cycle(reference, cycle):
    """Each eighth of the cycle is simulated by itself, so that an unstable one can be checked."""
    times = np.linspace(0, cycle.period, len(cycle.states))
    stride = (len(times) - 1) // 8

    def check(first):
        part = slice(first, first + stride + 1, stride // 4)
        is_solution(reference, cycle.logs, times[part], cycle.states[part], 1e-3, cycle.present)

    each(range(0, 8 * stride, stride), check)


def multipliers(reference, cycle):
    """Without the 1 that a shift in time gives, and the 1 that a conserved total gives."""
    found = reference.multipliers(cycle.logs, cycle.period, cycle.present)
    if found is None:
        raise Unchecked("a cycle is too unstable to simulate")
    trivial = ("P" not in reference.values) + (reference.total is not None)
    found = found[np.argsort(abs(found - 1))]
    if np.any(abs(found[:trivial] - 1) > 0.02):
        raise Unchecked("a cycle's multipliers are too sensitive to compute")
    return found[trivial:]


def cycle_has_stability(reference, cycle, stable):
    largest = abs(multipliers(reference, cycle)).max()
    if abs(largest - 1) < 1e-3:
        raise Unchecked("a cycle is too nearly neutral to judge")
    require(stable == (largest < 1), f"a cycle called stable={stable} has a multiplier {largest}")


def cycle_bifurcates(reference, cycle, kind):
    found = multipliers(reference, cycle)
    if kind == "torus":
        distances = abs(abs(found[found.imag != 0]) - 1)
    else:
        distances = abs(found + 1) if kind == "period doubling" else abs(found - 1)
    require(np.any(distances < 0.05), f"a {kind} has the multipliers {found[abs(found) > 0.1]}")


def has_regime(reference, start, duration, label, period):
    """The label fits the second half of a run from `start`."""
    if label == "undecided":
        raise Unchecked("the regime is undecided")
    path = reference.solve(lambda _: np.log(start), (0, duration), 1e-8)
    if path.end < duration:
        logs = path(path.end)
        if (label, True) in (("extinct", logs.min() < -14), ("unbounded", logs.max() > 14)):
            return
        raise Unchecked("the reference ended early")
    times = np.linspace(0, duration, 1201)
    logs = path.sample(times)
    earlier, later = np.ptp(logs[600:900], axis=0), np.ptp(logs[900:], axis=0)
    if label == "steady":
        require(np.all((later < 1e-4) | (later < 0.5 * earlier)), f"not steady: ranges {later}")
    elif label == "extinct":
        require(np.any(logs[900:].max(axis=0) < logs.max(axis=0) - 13), "nothing dies out")
    elif label.startswith("period"):
        require(later.max() > 1e-6, "a solution at rest is called periodic")
        gaps = abs(path.sample(times[-30:] - period) - logs[-30:]).max(axis=0)
        require(np.all(gaps < 0.1 * later + 1e-5), f"it does not repeat after {period}: {gaps}")
    elif label in ("chaotic", "quasi-periodic"):
        other = reference.solve(lambda _: np.log(start) + 1e-6, (0, duration), 1e-8)
        parting = abs(other.sample(times[900:]) - logs[900:]).max() / 1e-6
        require(parting > 30 if label == "chaotic" else parting < 1e4, f"runs part by {parting}")
        require(later.max() > 0.3 * earlier.max(), f"a dying motion is called {label}")
    else:
        raise Wrong(f"a bounded solution is called {label}")


def has_exponent(reference, start, duration, exponent, error):
    """A slow mode in a scarce species may show in the reference only after a longer run."""
    try:
        grows_at(reference, start, duration, exponent, error)
    except Wrong as verdict:
        try:
            grows_at(reference, start, 8 * duration, exponent, error)
        except Unchecked:
            raise verdict from None


def grows_at(reference, start, duration, exponent, error):
    """The slope of the logarithm of a small disturbance, after the first fifth of the run."""
    path = reference.solve(lambda _: np.log(start), (0, duration), 1e-8)
    if path.end < duration:
        raise Unchecked("the reference ended early")
    times = np.linspace(duration / 5, duration, 100)
    # At rest the exponent is the rightmost root, whose mode a short run may not yet bring out.
    late = np.exp(path.sample(times[-20:]))
    resting = "P" not in reference.values and np.ptp(late, axis=0).max() < 1e-3
    if resting and abs(reference.roots(late[-1])[0].real - exponent) < error:
        return
    sizes = reference.disturbance(path, times)
    if sizes is None:
        raise Unchecked("the reference lost the disturbance")
    line = np.polyfit(times, np.log(sizes), 1)
    # Over a finite time, the slope depends on how far the disturbance strays from its trend.
    straying = np.ptp(np.log(sizes) - np.polyval(line, times)) + 1
    same(exponent, line[0], "the largest exponent", 0, error + straying / np.ptp(times))


def wave_growth(reference, x, diffusion, wavenumber):
    matrix = reference.jacobians(x).sum(axis=0) - wavenumber**2 * np.diag(diffusion)
    return np.linalg.eigvals(matrix).real.max()
