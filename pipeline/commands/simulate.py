"""`simulate`: a virtual rig served on real ports, with a rig file that points at them."""

import contextlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import yaml

from drivers.simulators.serving import on_pty, on_socket
from fits.readable import duration, significant
from pipeline.acquisition.simulation import Simulation, VirtualRig
from pipeline.commands.inputs import open_specimen
from pipeline.render.blocks import Block, Table
from pipeline.render.files import OutputFolder, is_free_or_ours
from rigs.errors import InputError
from rigs.files.rig import load_rig


@dataclass(frozen=True)
class ServedRig:
    """A virtual rig, and each of its instruments' ports."""

    virtual: VirtualRig
    ports: Mapping[str, str]

    def blocks(self) -> list[Block]:
        dewar, unit = self.virtual.dewar, self.virtual.rig.pressure_unit
        steps = []
        for step in dewar.steps:
            pressure, k_eff = unit.from_si(step.pressure), step.k_eff * 1e3
            steps.append([duration(step.start), significant(pressure), significant(k_eff, 4)])
        columns = ("from", f"pressure [{unit.name}]", "true k_eff [mW/m/K]")
        ports = Table(("instrument", "port"), list(self.ports.items()))
        return [ports, Table(columns, steps, f"Simulated {dewar.specimen.name}")]


_MARK = "# Written by boiloff simulate."
_PREAMBLE = f"{_MARK} Its ports exist only while that command runs.\n"


def run_simulate(
    rig_file: Path, specimen: str | None, simulation: Simulation, copy: Path, *, pty: bool
) -> contextlib.AbstractContextManager[ServedRig]:
    """Serve a rig file's instruments for as long as the context lasts."""
    rig, filling = load_rig(rig_file), open_specimen(specimen) if specimen else None
    return serve(VirtualRig(rig, filling, simulation), copy, pty=pty)


@contextlib.contextmanager
def serve(virtual: VirtualRig, copy: Path, *, pty: bool = False) -> Iterator[ServedRig]:
    """Serve on sockets or ptys. The `copy` of the rig file appears once they all answer."""
    if not is_free_or_ours(copy, _MARK):
        raise InputError(f"--out: {copy} exists, and is no earlier copy. Name a new file.")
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
        yield ServedRig(virtual, ports)
