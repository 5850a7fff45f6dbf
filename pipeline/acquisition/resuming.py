"""Whether new rows would mean the same as those that a run file already holds."""

from collections.abc import Iterator
from pathlib import Path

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
        raise InputError(
            f"{path}: holds a {was} run, which cannot go on with {now} rows. "
            f"{'Add' if stored.simulated else 'Leave out'} --simulate, or log to a new file."
        )


def unrecorded_changes(path: Path, stored: RunHeader, now: RunHeader) -> list[str]:
    """Warnings about what the header, which is never rewritten, will not show."""
    warnings = []
    before, after = stored.rig.document, now.rig.document
    keys = [key for key in before | after if key != "instruments"]  # ports may change
    if changed := [key for key in keys if before.get(key) != after.get(key)]:
        warnings.append(
            f"{path} keeps the rig that it began with. To use the new {', '.join(changed)}, "
            "give --rig when you reduce it."
        )
    if now.specimen and now.specimen.get("name") != (stored.specimen or {}).get("name"):
        warnings.append(
            f"{path} keeps the specimen that it began with. To use the new one, give --specimen "
            "when you reduce it."
        )
    for name, identity in now.instruments.items():
        earlier = stored.instruments.get(name)
        if identity and earlier and identity != earlier:
            warnings.append(f"{name} was {earlier}, and is now {identity}.")
    return warnings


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
