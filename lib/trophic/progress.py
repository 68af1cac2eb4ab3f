"""The progress bar of long runs."""

import os
import sys
from typing import Any

from trophic.frontend import in_notebook

# Seconds before a bar appears, so that short runs print nothing.
PATIENCE = 2.0


def progress_bar(shown: bool, **options: Any) -> Any:
    """A tqdm bar. Setting the environment variable `TQDM_DISABLE` hides every one."""
    from tqdm import tqdm

    hidden = not shown or bool(os.environ.get("TQDM_DISABLE"))
    # Jupyter paints the error stream red.
    stream = sys.stdout if in_notebook() else sys.stderr
    return tqdm(file=stream, delay=PATIENCE, leave=False, disable=hidden, **options)
