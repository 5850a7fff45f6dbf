"""`simulate`: where the virtual instruments are served, and the truth behind them."""

from collections.abc import Mapping
from dataclasses import dataclass

from pipeline.acquisition.simulation import VirtualRig
from pipeline.readable import duration, significant
from pipeline.reports.render.blocks import Block, Table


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
