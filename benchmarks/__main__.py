"""Run the benchmarks, each in its own process, and rewrite their sections of results.md."""

import argparse
import importlib
import os
import platform
import re
import subprocess
import sys
import tempfile
import time
from importlib.metadata import version
from pathlib import Path

FOLDER = Path(__file__).parent
RESULTS = FOLDER / "results.md"
# book/speed.md includes each section by its markers.
SECTION = re.compile(r"<!-- begin (\w+) -->\n(.*?)\n<!-- end \1 -->", re.S)
ONE_THREAD = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")


def main() -> int:
    known = sorted(p.stem for p in FOLDER.glob("*.py") if "\ndef rows(" in p.read_text("utf-8"))
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(known)}; by default all")
    parser.add_argument("--dry", action="store_true", help="print, and leave results.md as it is")
    parser.add_argument("--into", type=Path, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if unknown := set(options.names) - set(known):
        parser.error(f"no benchmark is called {min(unknown)}; there are {', '.join(known)}")
    if options.into:
        options.into.write_text(measure(options.names[0]), encoding="utf-8")
        return 0
    failed = []
    for name in options.names or known:
        print(f"\n{name}", flush=True)
        began, text = time.perf_counter(), isolated(name)
        print(f"({time.perf_counter() - began:.0f} s)")
        if text is None:
            failed.append(name)
        elif not options.dry:
            store(name, text)
    if failed:
        print(f"\nFailed, and left as they were: {', '.join(failed)}", file=sys.stderr)
    return bool(failed)


def isolated(name: str) -> str | None:
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder) / "section.md"
        settings = dict.fromkeys(ONE_THREAD, "1") | {"TROPHIC_CACHE": f"{folder}/cache"}
        command = [sys.executable, "-m", "benchmarks", name, "--into", str(output)]
        done = subprocess.run(command, cwd=FOLDER.parent, env=os.environ | settings, check=False)
        return None if done.returncode else output.read_text(encoding="utf-8")


def measure(name: str) -> str:
    from benchmarks.harness import comparison
    from trophic.tables import Table

    module = importlib.import_module(f"benchmarks.{name}")
    cores = f"{os.cpu_count()} cores"
    if not getattr(module, "ALL_CORES", False):
        cores = "one core"
        if sys.platform == "linux":
            os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    table = module.rows()
    table = table if isinstance(table, Table) else comparison(table)
    print(table)
    packages = ", ".join(f"{p} {version(p)}" for p in ("llvmlite", *getattr(module, "PEERS", ())))
    machine = f"{processor()}, {cores}; Python {platform.python_version()}, {packages}"
    return f"{table._repr_markdown_()}\n\n*{machine}.*"


def processor() -> str:
    path = Path("/proc/cpuinfo")
    text = path.read_text(encoding="utf-8") if path.is_file() else ""
    name = re.search(r"model name\s*: (.*)", text)
    vectors = " with AVX-512" if "avx512f" in text else " with AVX2" if "avx2" in text else ""
    return (name[1] if name else platform.processor() or platform.machine()) + vectors


def store(name: str, text: str) -> None:
    old = RESULTS.read_text(encoding="utf-8") if RESULTS.exists() else ""
    sections = dict(SECTION.findall(old)) | {name: text}
    parts = [f"<!-- begin {k} -->\n{sections[k]}\n<!-- end {k} -->" for k in sorted(sections)]
    header = "<!-- Written by `make bench`; book/speed.md gives the method. -->"
    RESULTS.write_text("\n\n".join([header, *parts]) + "\n", encoding="utf-8")


if __name__ == "__main__":
    sys.exit(main())
