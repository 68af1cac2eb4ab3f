import os
import signal


def pytest_configure():
    # A shell starts background jobs with Ctrl-C ignored, and the tests of interruption need it.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    # To nbval a progress bar is output, and it depends on the machine's speed.
    os.environ["TQDM_DISABLE"] = "1"


def pytest_collectstart(collector):
    # nbval compares text. Pictures differ between processors, so they are not compared.
    if hasattr(collector, "skip_compare"):
        collector.skip_compare += ("text/html", "image/svg+xml")
