"""The one door to CoolProp, which is slow to import and noisy on stdout."""

import functools
import os
import sys
from typing import Any

_FAST_START = "COOLPROP_DISABLE_SUPERANCILLARIES_ENTIRELY"


def prefer_fast_start() -> None:
    """Skip CoolProp's superancillary tables, which take seconds to load and add no useful digit.

    For programs only: the switch is process-wide, so a library must leave it to its host.
    """
    os.environ.setdefault(_FAST_START, "1")


@functools.cache
def coolprop() -> Any:
    """CoolProp's high-level module, imported on first use."""
    if _FAST_START not in os.environ:
        from CoolProp import CoolProp

        return CoolProp
    # The fast start prints a notice from C++, which would corrupt JSON on stdout.
    sys.stdout.flush()
    stdout = os.dup(1)
    try:
        with open(os.devnull, "wb") as sink:  # noqa: PTH123
            os.dup2(sink.fileno(), 1)
            from CoolProp import CoolProp
    finally:
        os.dup2(stdout, 1)
        os.close(stdout)
    return CoolProp
