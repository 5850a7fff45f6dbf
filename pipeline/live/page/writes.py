"""All that the page may ask to have written: a note, its withdrawal, or an order."""

from collections.abc import Callable
from typing import TypeVar

import pydantic

from pipeline.commands.practice import give_order
from pipeline.formats.notes import Note, Order, add_note, withdraw_note
from pipeline.live.monitor import RunMonitor
from rigs.errors import InputError
from rigs.schema import key_problem, refusal


class _Request(pydantic.BaseModel):
    model_config = pydantic.ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)


class _NewNote(_Request):
    text: str
    start: float | None = None  # the run's `elapsed`, s; by default the last row's
    end: float | None = None
    refilled: bool = False


class _Withdrawal(_Request):
    number: int


class _NewOrder(_Request):
    order: Order
    pressure: str | None = pydantic.Field(None, max_length=40)


Model = TypeVar("Model", bound=_Request)


def _parsed(model: type[Model], body: bytes) -> Model:
    try:
        return model.model_validate_json(body)
    except pydantic.ValidationError as error:
        raise refusal("the request", map(key_problem, error.errors()[:1])) from None


def _add(monitor: RunMonitor, body: bytes) -> Note:
    asked, latest, origin = _parsed(_NewNote, body), monitor.latest, monitor.follower.start
    if latest is None or origin is None:
        raise InputError("the run has no rows yet.")
    last = float(latest.seconds[-1])
    start = last if asked.start is None else asked.start
    end = start if asked.end is None else asked.end
    if start > last or end < 0 or (asked.end is not None and min(end, last) <= max(start, 0.0)):
        raise InputError(
            "that time is not in the run, or the stretch does not start before it ends."
        )
    note = Note(
        text=asked.text,
        origin=origin,
        start=max(start, 0.0),
        end=None if asked.end is None else min(end, last),
        refilled=asked.refilled,
    )
    return add_note(monitor.path, note)


def _withdraw(monitor: RunMonitor, body: bytes) -> Note:
    return withdraw_note(monitor.path, _parsed(_Withdrawal, body).number)


def _order(monitor: RunMonitor, body: bytes) -> Note:
    asked = _parsed(_NewOrder, body)
    return give_order(monitor.path, asked.order, asked.pressure)


ROUTES: dict[str, Callable[[RunMonitor, bytes], Note]] = {
    "/notes": _add,
    "/withdraw": _withdraw,
    "/practice": _order,
}
