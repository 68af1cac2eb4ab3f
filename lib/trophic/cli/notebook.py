"""Running a generated chapter, and saving it with its outputs."""

import re
from pathlib import Path
from subprocess import DEVNULL

import nbformat
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, CellTimeoutError, DeadKernelError

from trophic.cli.chapter import chapter
from trophic.cli.files import check_free
from trophic.cli.report import Range, analyse
from trophic.datafiles import write_new
from trophic.errors import AnalysisError
from trophic.model.model import Model, State

CELL_SECONDS = 900
_METADATA = {
    "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
    "language_info": {"name": "python", "pygments_lexer": "ipython3"},
}


def write_notebook(path: Path, model: Model, title: str, vary: Range | None, start: State) -> None:
    """Write an executed chapter to a new file. One that fails is kept, with its error in it."""
    check_free(path, (".ipynb",))
    cells = chapter(analyse(model, vary), title, start)
    notebook = nbformat.v4.new_notebook(cells=cells, metadata=_METADATA)
    for number, cell in enumerate(cells):
        cell.id = f"cell-{number}"
    failure = _execute(notebook)
    write_new(path, f"{nbformat.writes(notebook)}\n".encode())
    if failure:
        raise AnalysisError(f"{path} was written, but stops at {failure}; open it to see why")


def _execute(notebook: nbformat.NotebookNode) -> str:
    """Fill in the outputs. Returns where and why the run stopped, or "" if it did not."""
    # With no folders to search, "python3" is this interpreter, and not another environment's.
    manager = AsyncKernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
    client = NotebookClient(
        notebook, manager, timeout=CELL_SECONDS, record_timing=False, shutdown_kernel="immediate"
    )
    try:
        # Cell by cell, because `client.execute` takes over Ctrl-C and turns it into other errors.
        with client.setup_kernel(cleanup_kc=True, stdout=DEVNULL, stderr=DEVNULL):
            for index, cell in enumerate(notebook.cells):
                client.execute_cell(cell, index, execution_count=client.code_cells_executed + 1)
    except CellExecutionError as error:
        reason = re.sub(r"\s+", " ", f"{error.ename}: {error.evalue}")[:300]
    except CellTimeoutError:
        reason = f"it ran for over {CELL_SECONDS} s"
    except DeadKernelError:
        reason = "Python stopped, perhaps for lack of memory"
    else:
        return ""
    return f"code cell {client.code_cells_executed} ({reason})"
