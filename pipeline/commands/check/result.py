"""What `check` gives."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

from fits.messages import Message, worded
from pipeline.acquisition.probe import Probe
from pipeline.commands.check.probe import probe_blocks, probe_json
from pipeline.paper.apparatus import rig_blocks
from pipeline.render.blocks import Block
from pipeline.render.voices import on_command_line
from rigs.files.rig import Rig


@dataclass(frozen=True)
class CheckResult:
    """A rig that is valid, and its instruments' answers if they were asked."""

    rig: Rig
    messages: Sequence[Message]
    probe: Probe | None

    @property
    def warnings(self) -> Sequence[str]:
        return worded(self.messages, on_command_line)

    def blocks(self) -> list[Block]:
        rig = self.rig
        blocks = [f"{rig.source} is a valid rig file.", *rig_blocks(rig, rig.shape_factor)]
        return [*blocks, *probe_blocks(self.probe)] if self.probe else blocks

    def json(self) -> dict[str, Any]:
        return {
            "name": self.rig.name,
            "shape_factor": self.rig.shape_factor and asdict(self.rig.shape_factor),
            "probe": self.probe and probe_json(self.probe),
            "warnings": self.warnings,
        }
