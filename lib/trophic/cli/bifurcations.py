"""The sections of a generated chapter on Hopf points and on patterns in space."""

import math
from collections.abc import Iterator

from trophic.analysis.linear import spectral_radius
from trophic.cli.cells import Cell, checked, code, figure, literal, prose, with_value
from trophic.cli.output import cycle_side
from trophic.cli.report import BranchReport, Range, Report, in_kinetics
from trophic.cli.settings import Run, rounded
from trophic.display import label
from trophic.model.model import Model
from trophic.spatial import Dispersion
from trophic.spatial.waves import Waves
from trophic.tables import escape


def bifurcation_cells(report: Report, run: Run) -> Iterator[Cell]:
    if not report.vary or not in_kinetics(report.model, report.vary.parameter):
        return
    name, low, high = vary = report.vary
    text = f"This section varies {label(name)} from {low:g} to {high:g}."
    if report.branches:
        text += (
            " At a Hopf point a pair of roots crosses the imaginary axis and a cycle is born. "
            "Where no other root is unstable, that cycle is stable if the first Lyapunov "
            "coefficient $l_1$ is negative (supercritical), and unstable if it is positive "
            "(subcritical)."
        )
    yield prose("## Bifurcation", text)
    marked = []
    for k, branch in enumerate(report.branches):
        points = f"hopf_{k + 1}" if len(report.branches) > 1 else "hopf"
        yield prose(_following(vary, branch))
        yield code(f"{points} = {_call('hopf_points', report, vary, branch)}", points)
        regular = [(p.unstable_roots, j) for j, p in enumerate(branch.hopf or []) if cycle_side(p)]
        marked += [points] if any(not p.unstable_roots for p in branch.hopf or []) else []
        # A cycle among many unstable roots is never seen, and too unstable to simulate.
        if regular and min(regular)[0] <= 2 and (k == 0 or min(regular)[0] == 0):
            point = f"{points}[{min(regular)[1]}]"
            yield prose(
                "The normal form gives the side on which the cycles lie, and their size and "
                "period. The full equations must have such a cycle."
            )
            yield code(point)
            yield checked(f"checks.check_cycle({_base(report, vary, branch)}, {point})")
    yield from _diagram(report, vary, run, marked)


def _diagram(report: Report, vary: Range, run: Run, marked: list[str]) -> Iterator[Cell]:
    name, species = literal(vary.parameter), report.model.species[:3]
    points, end = (16, 2 * run.duration) if run.costly else (128, 20 * run.duration)
    # Beside a Hopf point, a run takes many periods to settle.
    hopf = [p for branch in report.branches for p in branch.hopf or [] if not p.unstable_roots]
    end = max([end, *((30 if run.costly else 300) * 2 * math.pi / p.omega for p in hopf[:1])])
    yield prose("Long runs from the same start show where the populations end up.")
    yield code(
        # Midpoints, because the equations may be undefined at an end, such as a capacity of 0.
        f"values = np.linspace({literal(vary.low)}, {literal(vary.high)}, {2 * points + 1})[1::2]",
        f"end = {literal(rounded(end))}",
        f"runs = tr.sweep(model, {{{name}: values}}, start, end, 0.8 * end, progress=False)",
    )
    lines = [
        f"    for point in {' + '.join(marked)}:",
        "        if not point.unstable_roots:",
        '            ax.axvline(point.value, color="grey", linestyle=":")',
    ]
    yield figure(
        "from trophic.display.sweeps import plot_orbit_diagram",
        "",
        f"fig, axes = panels(1, {len(species)})",
        "for ax, species in zip(np.ravel(axes), model.species, strict=False):",
        "    plot_orbit_diagram(ax, runs, species, minima=True, markersize=2)",
        *(lines if marked else []),
        caption=f"Maxima and minima late in each run, against {label(vary.parameter)}."
        + " Dotted lines are the Hopf points at which stability changes." * bool(marked),
        alt="The long-run extremes of each species against the varied parameter.",
    )


def _following(vary: Range, branch: BranchReport) -> str:
    state = ", ".join(f"{label(name)} = {value:.4g}" for name, value in branch.state.items())
    return f"For the equilibrium at {state} when {label(vary.parameter)} = {branch.value:g}:"


def _base(report: Report, vary: Range, branch: BranchReport) -> str:
    own = branch.value == report.model.parameters[vary.parameter]
    return "model" if own else with_value(vary.parameter, literal(branch.value))


def _call(function: str, report: Report, vary: Range, branch: BranchReport) -> str:
    near = literal({name: rounded(value, 6) for name, value in branch.state.items()})
    bounds = f"({literal(vary.low)}, {literal(vary.high)})"
    base = _base(report, vary, branch)
    return f"tr.{function}(\n    {base}, {literal(vary.parameter)}, {bounds}, near={near}\n)"


def space_cells(report: Report) -> Iterator[Cell]:
    thresholds = [branch for branch in report.branches if branch.turing]
    if not (report.dispersions or thresholds):
        return
    yield prose(
        "## Patterns in space",
        "With diffusion, a small wave on a uniform state grows at a rate that depends on its "
        "wavenumber $k$. A Turing pattern forms when the state is stable without diffusion, "
        "and yet some $k > 0$ grows.",
    )
    for k, relation in report.dispersions.items():
        yield from _dispersion_cells(report.model, k, relation)
    for branch in report.branches:
        assert report.vary
        yield prose(_following(report.vary, branch))
        if not branch.turing:
            yield prose(*(escape(note) for note in branch.notes))
            continue
        yield code(f"turing = {_call('turing_threshold', report, report.vary, branch)}", "turing")
        yield prose("At the threshold, the critical wave must neither grow nor decay.")
        moved = with_value(report.vary.parameter, "turing.value")
        yield checked(f"checks.check_wave({moved}, turing.state, turing.wavenumber)")


def _reach(model: Model, relation: Dispersion) -> float:
    """The wavenumber at which diffusion is as fast as the reactions."""
    waves = Waves.about(model, model.vector(relation.state))
    return math.sqrt(spectral_radius(abs(waves.jacobian)) / (waves.diffusion.max() or 1.0)) or 1.0


def _dispersion_cells(model: Model, k: int, relation: Dispersion) -> Iterator[Cell]:
    yield code(f"relation = tr.dispersion(model, found[{k}].state)", "relation")
    fastest, peaked = relation.wavenumber, 0 < relation.wavenumber < math.inf
    edges = [edge for band in relation.bands for edge in band if 0 < edge < math.inf]
    top = 1.5 * max(edges) if edges else 2.5 * fastest if peaked else _reach(model, relation)
    yield figure(
        f"wavenumbers = np.linspace(0, {literal(rounded(top))}, 400)",
        "fig, ax = panels()",
        'ax.axhline(0, color="grey", linewidth=0.8)',
        'ax.plot(wavenumbers, relation(wavenumbers).real, color=display.PALETTE["blue"])',
        'ax.set(xlabel="wavenumber $k$", ylabel="growth rate")',
        caption="The growth rate of a small wave against its wavenumber.",
        alt=f"The dispersion relation of equilibrium number {k + 1}.",
    )
    yield prose("One small wave, simulated with the full equations, must grow at that rate.")
    wavenumber = "relation.wavenumber" if peaked else literal(rounded(top / 2))
    yield checked(f"checks.check_wave(model, relation.state, {wavenumber})")
    if relation.kind == "Turing" and peaked:
        yield code(
            "grid = tr.Grid(6 * relation.wavelength, 192)",
            "pattern = tr.simulate_pattern(",
            "    model, grid, 20 / relation.growth, relation.state, noise=0.01, progress=False",
            ")",
        )
        yield figure(
            "fig, ax = panels()",
            "for species, field in pattern.final.items():",
            "    ax.plot(grid.coordinates[0], field, label=label(species))",
            'ax.set(xlabel="position", ylabel="density")',
            'fig.legend(loc="outside lower center", ncols=8)',
            caption="The pattern that grows from noise on a line six predicted wavelengths long.",
            alt=f"Each species against position, grown from equilibrium number {k + 1}.",
        )
