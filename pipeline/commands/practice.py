"""`practice`: give an order to the virtual dewar of a run that is being logged."""

from datetime import UTC, datetime
from pathlib import Path

from pipeline.acquisition.orders import check_pressure
from pipeline.formats.notes import Note, Order, add_note
from pipeline.formats.run.writer import peek
from rigs.errors import InputError
from rigs.quantities import parse_quantity

_TEXTS = {"refill": "Refilled", "end": "Ended the run"}


def give_order(run: Path, order: Order, pressure: str | None = None) -> Note:
    """Leave the order as a note at the run's last row. `pressure` is as typed, with its unit."""
    header, last = peek(run)
    if header.simulation is None:
        raise InputError(f"{run}: is not from `boiloff log --simulate`, so it takes no orders.")
    if last is None:
        raise InputError(f"{run}: has no rows yet.")
    pascal = None
    if order == "pressure":
        pascal = check_pressure(header.rig, parse_quantity(pressure or "", "pressure").value)
    stamp, elapsed = last
    note = Note(
        text=_TEXTS.get(order, f"Gap set to {pressure}"),
        origin=datetime.fromtimestamp(round(stamp - elapsed, 3), UTC),
        start=elapsed,
        refilled=order == "refill",  # its surge may be lost in that of a new pressure
        order=order,
        pressure=pascal,
    )
    return add_note(run, note)
