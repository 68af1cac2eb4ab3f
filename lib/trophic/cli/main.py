"""Arguments in, and every failure out as one line and an exit code."""

import argparse
import io
import json
import math
import os
import re
import sys
import warnings
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path
from typing import NoReturn

from trophic.arguments import interval
from trophic.cli.output import as_json, as_text, one_line
from trophic.cli.report import Range, analyse
from trophic.datafiles import data_folder
from trophic.errors import InputError, TrophicError, TrophicWarning
from trophic.model.model import Model
from trophic.names import require

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see {self.prog} --help")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="trophic", description="Analyse a model from its equations as text.")
    parser.add_argument("--version", action="version", version=f"trophic {version('trophic')}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="{analyse,notebook}")
    purpose = "print equilibria, stability, Hopf points and Turing thresholds"
    report = commands.add_parser("analyse", aliases=["analyze"], help=purpose, description=purpose)
    purpose = "write a notebook with the analysis, figures and checks by simulation"
    chapter = commands.add_parser("notebook", help=purpose, description=purpose)
    bundled = ", ".join(sorted(path.stem for path in data_folder("models").glob("*.toml")))
    for command in (report, chapter):
        command.add_argument("model", metavar="MODEL", help=f"a TOML file, or one of: {bundled}")
        command.add_argument(
            "--vary",
            nargs=3,
            action="append",
            default=[],
            metavar=("NAME", "LOW", "HIGH"),
            help="look for Hopf points and Turing thresholds in this range of a parameter",
        )
        command.add_argument(
            "--set",
            action="append",
            default=[],
            metavar="NAME=VALUE",
            help="change a parameter, or name one of the file's parameter sets; may be repeated",
        )
    report.add_argument("--json", action="store_true", help="print JSON, at full precision")
    chapter.add_argument(
        "--start",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="where a species starts in the simulation; may be repeated",
    )
    chapter.add_argument(
        "-o", "--output", metavar="FILE", help="a new file (default: the model's name + .ipynb)"
    )
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit code."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # Not every console has Greek letters.
    try:
        with warnings.catch_warnings():
            # Each of these is among the notes of its result, which are printed.
            warnings.simplefilter("ignore", TrophicWarning)
            print(_run(sys.argv[1:] if arguments is None else arguments), flush=True)
    except TrophicError as error:
        return _fail(str(error), BAD_INPUT if isinstance(error, InputError) else FAILED)
    except KeyboardInterrupt:
        return _fail("interrupted", INTERRUPTED)
    except BrokenPipeError:
        # The reader, such as `head`, has gone; Python would flush to it once more at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return FAILED
    except Exception as error:
        if sys.flags.dev_mode:
            raise
        advice = "for a traceback to report, run python -X dev -m trophic with the same arguments"
        return _fail(f"unexpected {type(error).__name__}: {error!s:.300}; {advice}", FAILED)
    return 0


def _fail(message: str, code: int) -> int:
    print(f"trophic: {one_line(message)}", file=sys.stderr)
    return code


def _run(arguments: Sequence[str]) -> str:
    # argparse would take -1e-3 for an option.
    options = _parser().parse_args([re.sub(r"^-(?=\.?\d)", "−", word) for word in arguments])
    model = _with_settings(Model.load(options.model), options.set)
    vary = _range(model, options.vary)
    if options.command != "notebook":
        report = analyse(model, vary)
        if report.equilibria is None and vary and not report.branches:
            raise InputError(f"--vary has no equilibrium to follow. {report.notes[0]}")
        if options.json:
            return json.dumps(as_json(report), indent=2, allow_nan=False)
        return as_text(report)
    # Imported here, so that `analyse` does not wait for Jupyter and Matplotlib.
    from trophic.cli.notebook import write_notebook

    start = dict(_assignment(text, "--start") for text in options.start)
    start = {require(name, model.species, "species"): value for name, value in start.items()}
    name = Path(options.model).stem
    path = Path(f"{name}.ipynb" if options.output is None else options.output)
    write_notebook(path, model, model.about.title.strip() or name, vary, start)
    return f"Wrote {one_line(str(path))}; every check in it passed."


def _with_settings(model: Model, settings: list[str]) -> Model:
    """Named sets first, and then all single values together, so that their order is no matter."""
    for name in settings:
        model = model.with_set(name) if name in model.about.sets else model
    sets = f", or one of the sets {', '.join(model.about.sets)}" if model.about.sets else ""
    changes = [_assignment(s, "--set", sets) for s in settings if s not in model.about.sets]
    return model.with_parameters(**dict(changes))


def _assignment(text: str, flag: str, otherwise: str = "") -> tuple[str, float]:
    name, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"{flag} {text}: write NAME=VALUE, without spaces{otherwise}")
    return name.strip(), _number(value, f"{flag} {name}")


def _range(model: Model, given: list[list[str]]) -> Range | None:
    if not given:
        return None
    if len(given) > 1:
        raise InputError("--vary takes one parameter; run the command once for each")
    name, *ends = given[0]
    name = require(name, model.parameters, "parameter")
    return Range(name, *interval([_number(e, f"--vary {name}") for e in ends], f"--vary {name}"))


def _number(text: str, place: str) -> float:
    try:
        value = float(text.replace("−", "-"))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"{place}: {text!r:.40} is not a finite number; write it as 0.5 or 1e-3")
    return value
