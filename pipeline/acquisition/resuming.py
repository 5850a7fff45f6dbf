"""Whether new rows would mean the same as those that a run file already holds."""

from collections.abc import Iterator
from pathlib import Path

from fits.messages import Message
from pipeline.acquisition.wording import OfLogger
from pipeline.formats.run.header import RunHeader
from pipeline.formats.run.writer import Earlier
from rigs.errors import InputError
from rigs.files.channels import Channel
from rigs.files.rig import Rig

_HARMLESS = ("column", "uncertainty")  # they change no logged number


def _differences(stored: Rig, rig: Rig) -> Iterator[str]:
    if stored.cryogen != rig.cryogen:
        yield "the cryogen differs"
    for name in stored.channels | rig.channels:
        if name not in rig.channels or name not in stored.channels:
            yield f"channels.{name} is {'new' if name in rig.channels else 'missing'}"
            continue
        for key in Channel.model_fields:
            before, now = getattr(stored.channels[name], key), getattr(rig.channels[name], key)
            if key not in _HARMLESS and before != now:
                yield f"channels.{name}.{key} differs"


def check_same_channels(path: Path, stored: RunHeader, rig: Rig) -> None:
    """Refuse a rig whose columns would mean something else."""
    if differences := list(_differences(stored.rig, rig)):
        raise InputError(
            f"{path}: was logged with other channels than those of {rig.source}: "
            f"{'; '.join(differences)}. Resume with the same rig, or log to a new file."
        )


def check_same_kind(path: Path, stored: RunHeader, simulated: bool) -> None:
    """Refuse to mix simulated and measured rows."""
    if stored.simulated != simulated:
        was, now = ("simulated", "measured") if stored.simulated else ("measured", "simulated")
        change = "Add" if stored.simulated else "Leave out"
        raise InputError(OfLogger.OTHER_KIND(was=was, now=now, change=change).about(str(path)))


def unrecorded_changes(path: Path, stored: RunHeader, now: RunHeader) -> Iterator[Message]:
    """What the header, which is never rewritten, will not show."""
    before, after = stored.rig.document, now.rig.document
    keys = [key for key in before | after if key != "instruments"]  # ports may change
    if changed := [key for key in keys if before.get(key) != after.get(key)]:
        yield OfLogger.RIG_KEPT(path=path, keys=changed)
    if now.specimen and now.specimen.get("name") != (stored.specimen or {}).get("name"):
        yield OfLogger.SPECIMEN_KEPT(path=path)
    for name, identity in now.instruments.items():
        earlier = stored.instruments.get(name)
        if identity and earlier and identity != earlier:
            yield OfLogger.OTHER_INSTRUMENT(name=name, earlier=earlier, identity=identity)


def first_notes(earlier: Earlier, now: RunHeader) -> list[str]:
    """For the status of the first new row."""
    notes = ["resumed"]
    if earlier.torn:
        notes.append(f"dropped a torn line of {earlier.torn} bytes")
    if now.software != earlier.header.software:
        notes.append(f"now with {now.software}")
    for name, identity in now.instruments.items():
        if identity and identity != earlier.header.instruments.get(name):
            notes.append(f"{name}: connected to {identity}")
    return notes
