"""Serving a virtual rig on real ports, with a copy of its rig file that points at them."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path

import yaml

from drivers.simulators.serving import on_pty, on_socket
from pipeline.acquisition.simulation import VirtualRig
from pipeline.reports.render.files import OutputFolder
from rigs.errors import InputError

_MARK = "# Written by boiloff simulate."
_PREAMBLE = f"{_MARK} Its ports exist only while that command runs.\n"


def _refuse_to_replace(copy: Path) -> None:
    if not os.path.lexists(copy):
        return
    if copy.is_file():
        with copy.open("rb") as file:
            if file.read(len(_MARK)) == _MARK.encode():
                return
    raise InputError(f"--out: {copy} exists, and is no earlier copy. Name a new file.")


@contextlib.contextmanager
def serve(virtual: VirtualRig, copy: Path, *, pty: bool = False) -> Iterator[dict[str, str]]:
    """Yield each instrument's port. The copy appears once they all answer."""
    _refuse_to_replace(copy)
    document, ports = virtual.rig.document, dict[str, str]()
    with contextlib.ExitStack() as stack:
        for name, wire in virtual.wires.items():
            served = stack.enter_context(on_pty(wire) if pty else on_socket(wire))
            ports |= {instrument.name: served for instrument in virtual.instruments[name]}
        document["instruments"] = {
            name: document["instruments"][name] | {"port": port, "simulated": True}
            for name, port in ports.items()
        }
        virtual.begin_faults()
        text = _PREAMBLE + yaml.safe_dump(document, sort_keys=False)
        OutputFolder(copy.parent, [Path(virtual.rig.source)]).write(copy.name, text)
        yield ports
