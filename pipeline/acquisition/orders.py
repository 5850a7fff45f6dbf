"""What the user tells the virtual dewar to do.

An order is a note beside the run. The status of the next row says when it was carried out, so a
resumed run has exactly the history that its rows show.
"""

import contextlib
import re
from pathlib import Path
from typing import TYPE_CHECKING

from pipeline.formats.notes import Note, read_notes
from rigs.errors import InputError
from rigs.files.rig import Rig

if TYPE_CHECKING:
    from rigs.virtual.dewar import VirtualDewar

_HIGHEST_PRESSURE = 1.1e5  # Pa; the virtual gap is never above the room's
_CARRIED_OUT = re.compile(rb"note (\d+) at ([\d.]+) s: (refill|end|pressure ([\d.e+-]+) Pa)")


def check_pressure(rig: Rig, pressure: float | None) -> float:
    """The pressure, Pa, if this rig's virtual gap can be set to it."""
    if pressure is None or not 0 < pressure <= _HIGHEST_PRESSURE:
        raise InputError(f"the pressure must be above zero, and {_HIGHEST_PRESSURE:g} Pa at most.")
    if any(gauge.constant for gauge in rig.with_role("vacuum").values()):
        raise InputError("the run's rig fixes the vacuum with a constant `value`.")
    return pressure


class Orders:
    """Those of one run file. Any that its rows already show are carried out again at once."""

    def __init__(self, dewar: "VirtualDewar", run: Path) -> None:
        self._dewar, self._run = dewar, run
        self._done: dict[int, float] = {}  # when each note was carried out, s
        self.has_ended = False
        with run.open("rb") as file:
            rows = (line for line in file if b"note " in line and not line.startswith(b"#"))
            for number, time, order, pressure in _CARRIED_OUT.findall(b"".join(rows)):
                self._done[int(number)] = float(time)
                if pressure:
                    dewar.set_pressure(float(time), float(pressure))
                elif order == b"refill":
                    dewar.refill(float(time))

    def carry_out(self, time: float) -> list[str]:
        """Obey the new orders from `time` on, s, and return what the next row's status must say."""
        try:
            notes = read_notes(self._run).notes
        except InputError:  # damaged notes must not end the run
            return []
        time, statuses = round(time, 3), []
        for note in notes:
            # A number is used again, for a later time, if someone deletes the notes.
            if note.order and self._done.get(note.number, -1.0) <= note.start < time:
                self._done[note.number] = time
                with contextlib.suppress(InputError):  # only an edited file has such an order
                    statuses.append(f"note {note.number} at {time:.3f} s: {self._obey(note, time)}")
        return statuses

    def _obey(self, note: Note, time: float) -> str:
        if note.order == "refill":
            self._dewar.refill(time)
        elif note.order == "end":
            self.has_ended = True
        else:
            step = self._dewar.set_pressure(time, check_pressure(self._dewar.rig, note.pressure))
            return f"pressure {step.pressure!r} Pa with a true k_eff of {step.k_eff:.6g} W/m/K"
        return str(note.order)
