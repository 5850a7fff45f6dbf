"""Time that never steps: the machine's, or a virtual one that costs no waiting."""

import sys
import time


class SystemClock:
    """A monotonic clock that also counts the time for which the PC slept."""

    def now(self) -> float:
        """Seconds since an arbitrary origin."""
        if sys.platform == "linux":
            return time.clock_gettime(time.CLOCK_BOOTTIME)
        elif sys.platform == "darwin":  # noqa: RET505
            return time.clock_gettime(time.CLOCK_MONOTONIC)
        else:
            return time.perf_counter()  # time.monotonic moves in steps of 16 ms on Windows

    def sleep(self, seconds: float) -> None:
        time.sleep(max(seconds, 0.0))


class VirtualClock:
    """A clock that moves only when someone sleeps on it."""

    _now = 0.0

    def now(self) -> float:
        return self._now

    def sleep(self, seconds: float) -> None:
        if seconds > 0:
            self._now += seconds + 1e-9  # so that rounding never leaves it short of a deadline


Clock = SystemClock | VirtualClock
