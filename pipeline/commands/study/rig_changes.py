"""A run's changes to its rig. One that changes nothing is a typing error, and is refused."""

from pipeline.formats.study import merged
from rigs.errors import InputError, did_you_mean
from rigs.files.documents import Document
from rigs.files.rig import Rig


def changed_document(rig: Rig, changes: Document) -> Document:
    """The rig's keys, with these changes merged in."""
    _check_names(rig.document, changes, "")
    return merged(rig.document, changes)


def _check_names(keys: Document, changes: Document, where: str) -> None:
    for name, change in changes.items():
        if name in keys:
            if isinstance(change, dict) and isinstance(keys[name], dict):
                _check_names(keys[name], change, f"{where}{name}.")
            continue
        hint = did_you_mean(name, keys) or f" It has: {', '.join(keys)}."
        if change is None:
            raise InputError(f"rig: {where}{name}: the rig has no such key to remove.{hint}")
        if where == "channels." and isinstance(change, dict) and "role" not in change:
            raise InputError(
                f"rig: {where}{name}: the rig has no such channel.{hint} A new one needs a role."
            )
