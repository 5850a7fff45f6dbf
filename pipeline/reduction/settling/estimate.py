"""What either method makes of one window."""

from dataclasses import dataclass, field
from math import hypot

from fits.arrays import IntArray
from fits.messages import Message
from fits.points import Method, Status
from pipeline.reduction.settling.step_signal import StepSignal
from pipeline.reduction.settling.transient import Transient


@dataclass(frozen=True)
class Estimate:
    """The limit, the uncertainties and the remainders are in units of `signal.level`."""

    method: Method
    status: Status
    reason: Message | None
    signal: StepSignal
    window: IntArray  # the bins that the point is the mean of
    own: dict[str, float]  # the point's own uncertainties, by term
    limit: float | None = None  # the steady value; without one, the window's mean stands in
    remainder: float = float("nan")  # over the last steady window
    u_remainder: float = float("nan")
    time_left: float = float("nan")  # s until steady
    # From the step method:
    transient: Transient | None = None
    is_held: bool = False  # steady by itself, with nothing adrift
    creeps: bool = False  # in its pressure
    # From the conduction fit:
    in_doubt: bool = False  # it passed its test of itself only narrowly
    shared: dict[str, float] = field(default_factory=dict)  # with its other points; signed
    u_weather: float = 0.0  # the weather's part, own and shared

    @property
    def value(self) -> float | None:
        """The limit in W/K, or in W where there is no temperature difference."""
        return None if self.limit is None else self.limit * self.signal.level

    @property
    def u(self) -> float:
        """The standard uncertainty of `value`."""
        return hypot(*self.own.values(), *self.shared.values()) * self.signal.level
