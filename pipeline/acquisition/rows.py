"""The instruments' answers as rows, on the run's two time axes."""

from collections.abc import Mapping, Sequence

from pipeline.acquisition.station import Poll
from pipeline.formats.run.rows import Row

_CLOCK_STEP = 1.0  # s; a smaller disagreement between the two clocks is not worth a note


class RowMaker:
    """Makes a run's rows in turn, with the `channels` in the file's order.

    The `time` column follows the PC's clock, but never runs backward. After that clock is set
    back, the stamps advance at half speed until it has caught up.
    """

    def __init__(self, channels: Sequence[str]) -> None:
        self.last: tuple[float, float] | None = None  # the latest row's time and elapsed seconds
        self.notes: list[str] = []  # for the next row
        self._channels = channels
        self._offset: float | None = None  # of the PC's clock from `elapsed`

    def row(self, wall: float, elapsed: float, polls: Mapping[str, Poll], events: list[str]) -> Row:
        """One row.

        Parameters
        ----------
        wall, elapsed
            When it was asked for, s: since 1970 by the PC's clock, and since the run began.
        polls
            What each instrument gave.
        events
            What has happened since the last row.
        """
        notes, self.notes, offset = self.notes, [], wall - elapsed
        if self._offset is not None and abs(step := offset - self._offset) > _CLOCK_STEP:
            notes.append(f"the PC's clock stepped by {step:+.1f} s")
        if self.last:
            wall = max(wall, self.last[0] + (elapsed - self.last[1]) / 2)
        self.last, self._offset = (wall, elapsed), offset

        troubles = {name: poll.trouble for name, poll in polls.items() if poll.trouble}
        notes += events + [f"{name}: {trouble}" for name, trouble in troubles.items()]
        values: dict[str, float | None] = dict.fromkeys(self._channels)
        for poll in polls.values():
            for name, reading in poll.readings.items():
                values[name] = reading.value
                if reading.note:
                    notes.append(f"{name}: {reading.note}")
        return Row(wall, elapsed, values, notes, troubles)
