"""Running AUTO-07p's own executable on an ordinary equation with one free parameter."""

import os
import shutil
import subprocess
from pathlib import Path

import sympy as sp

from trophic import Model

LIBRARY = Path(os.environ.get("AUTO_DIR", "/usr/lib/auto-07p")) / "lib"
HOPF, FOLD, DOUBLING = 3, 5, 7

SOURCE = """\
subroutine func(ndim, u, icp, par, ijac, f, dfdu, dfdp)
  integer, intent(in) :: ndim, icp(*), ijac
  double precision, intent(in) :: u(ndim), par(*)
  double precision, intent(out) :: f(ndim)
  double precision, intent(inout) :: dfdu(ndim, ndim), dfdp(ndim, *)
{rates}
  if (ijac == 0) return
{jacobian}
  if (ijac == 1) return
{drive}
end subroutine
subroutine stpnt(ndim, u, par, t)
  integer, intent(in) :: ndim
  double precision, intent(inout) :: u(ndim), par(*)
  double precision, intent(in) :: t
{start}
end subroutine
subroutine bcnd
end subroutine
subroutine icnd
end subroutine
subroutine fopt
end subroutine
subroutine pvls
end subroutine
"""


def available() -> bool:
    return bool(shutil.which("gfortran") and any(LIBRARY.glob("*.o")))


def build(folder: Path, model: Model, state: dict[str, float]) -> None:
    """Compile `model`, which has one parameter, with exact derivatives and its equilibrium."""
    ((name, value),) = model.parameters.items()
    species, parameter = [sp.Symbol(x) for x in model.species], sp.Symbol(name)
    names = {x: sp.Symbol(f"u({i})") for i, x in enumerate(species, 1)}
    names[parameter] = sp.Symbol("par(1)")

    def lines(entries: dict[str, sp.Expr]) -> str:
        codes = (sp.fcode(sp.S(e).xreplace(names), source_format="free") for e in entries.values())
        return "\n".join(
            f"  {target} = {code}" for target, code in zip(entries, codes, strict=True)
        )

    rates = dict(enumerate(model.rhs.values(), 1))
    slopes = {
        f"dfdu({i}, {j})": rate.diff(x)
        for i, rate in rates.items()
        for j, x in enumerate(species, 1)
    }
    source = SOURCE.format(
        rates=lines({f"f({i})": rate for i, rate in rates.items()}),
        jacobian=lines(slopes),
        drive=lines({f"dfdp({i}, 1)": rate.diff(parameter) for i, rate in rates.items()}),
        start=lines({f"u({i})": x for i, x in enumerate(state.values(), 1)} | {"par(1)": value}),
    )
    (folder / "model.f90").write_text(source, encoding="utf-8")
    command = ["gfortran", "-O3", "-fopenmp", "model.f90", *map(str, LIBRARY.glob("*.o"))]
    subprocess.run([*command, "-o", "model"], cwd=folder, check=True, capture_output=True)


def run(folder: Path, **constants: object) -> list[tuple[int, int, list[float]]]:
    """The type, the label and the numbers of each labelled point of one run."""
    text = "".join(f"{name} = {value}\n" for name, value in constants.items())
    (folder / "fort.2").write_text(text, encoding="utf-8")
    environment = os.environ | {"OMP_NUM_THREADS": "1"}
    subprocess.run(["./model"], cwd=folder, env=environment, check=True, capture_output=True)
    rows = (line.split() for line in (folder / "fort.7").read_text(encoding="utf-8").splitlines())
    return [
        (abs(int(row[2])) % 10, int(row[3]), [float(number) for number in row[4:]])
        for row in rows
        if row[0] != "0" and row[3] != "0"
    ]
