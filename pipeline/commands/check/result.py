"""What `check` gives."""

from dataclasses import asdict, dataclass
from typing import Any

from pipeline.acquisition.probe import Probe
from pipeline.commands.check.probe import probe_blocks, probe_json
from pipeline.commands.publishing import Outcome, write_page
from pipeline.paper.apparatus import rig_blocks
from pipeline.render.blocks import Block, Report
from pipeline.render.files import OutputFolder
from pipeline.render.provenance import provenance_section
from rigs.files.rig import Rig


@dataclass(frozen=True)
class CheckResult(Outcome):
    """A rig that is valid, and its instruments' answers if they were asked."""

    rig: Rig
    probe: Probe | None = None

    def blocks(self) -> list[Block]:
        rig = self.rig
        blocks = [f"{rig.source} is a valid rig file.", *rig_blocks(rig, rig.shape_factor)]
        return [*blocks, *probe_blocks(self.probe)] if self.probe else blocks

    def values(self) -> dict[str, Any]:
        return {
            "name": self.rig.name,
            "shape_factor": self.rig.shape_factor and asdict(self.rig.shape_factor),
            "probe": self.probe and probe_json(self.probe),
        }

    def write_files(self, out: OutputFolder) -> None:
        from pipeline.figures.section import section_picture

        verdict, *facts = self.blocks()
        blocks = [verdict, *section_picture(self.rig), *facts]
        evidence = [provenance_section(self.hashes)]
        report = Report(f"Rig: {self.rig.name}", blocks, self.messages, evidence)
        write_page(out, "check", self.json(), report)
