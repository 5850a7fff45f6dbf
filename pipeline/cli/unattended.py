"""What a command needs from its process to run for days."""

import contextlib
import os
import signal
import sys
import threading
from collections.abc import Iterator

_SWITCH_INTERVAL = 0.001  # s for which a busy thread can keep a due sample waiting
_CONTINUOUS, _SYSTEM_REQUIRED = 0x80000000, 0x1  # flags of SetThreadExecutionState


def _keep_awake(awake: bool) -> None:
    if sys.platform == "win32":
        import ctypes

        state = _CONTINUOUS | (_SYSTEM_REQUIRED if awake else 0)
        ctypes.windll.kernel32.SetThreadExecutionState(ctypes.c_uint(state))


def _ending_signals() -> list[signal.Signals]:
    if threading.current_thread() is not threading.main_thread():  # only that one can have them
        return []
    names = {"SIGINT", "SIGTERM", "SIGBREAK", "SIGHUP"}  # no system has all four
    if sys.platform != "win32" and signal.getsignal(signal.SIGHUP) == signal.SIG_IGN:  # nohup
        names.remove("SIGHUP")
    return [number for number in signal.Signals if number.name in names]


@contextlib.contextmanager
def unattended() -> Iterator[threading.Event]:
    """Yield an event that Ctrl-C or a request to terminate sets. Poll it; do not wait on it."""
    stop = threading.Event()
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:  # else the run file would be given its descriptor
            setattr(sys, name, open(os.devnull, "w", encoding="utf-8"))  # noqa: PTH123, SIM115
    with contextlib.ExitStack() as stack:
        for number in _ending_signals():
            earlier_handler = signal.signal(number, lambda *_: stop.set())
            stack.callback(signal.signal, number, earlier_handler)
        stack.callback(sys.setswitchinterval, sys.getswitchinterval())
        sys.setswitchinterval(_SWITCH_INTERVAL)
        stack.callback(_keep_awake, False)
        _keep_awake(True)
        yield stop
