"""Where the output goes: a notebook, or a script or terminal."""

import sys


def in_notebook() -> bool:
    """Whether output can be rich. A script or a terminal gets plain text, and no IPython."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return shell is not None and "text/markdown" in shell.display_formatter.active_types
