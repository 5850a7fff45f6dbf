"""Settings for a process that is all ours: the command's, or a worker's."""

import atexit
import gc


def spare_the_collector() -> None:
    """Search for garbage seldom, and not at the end. With SciPy loaded, each search is slow."""
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
