"""A calibration run's result, as JSON and in words."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from fits.messages import Message, Voice
from fits.readable import listed, with_uncertainty
from pipeline.reduction.calibrating.blank import BlankCalibration
from pipeline.reduction.calibrating.heater import HeaterCalibration
from pipeline.reduction.reduce import Reduction
from pipeline.render.blocks import Hyperlink
from pipeline.render.units import in_unit
from rigs.files.channels import Channel
from rigs.units import Unit


@dataclass(frozen=True)
class CalibrationRun:
    """Without its evidence, so that it can be sent to the runs that name it."""

    source: str
    found: HeaterCalibration | BlankCalibration
    meter: Channel  # that measured its boil-off
    folder: str  # of its report, in the study's
    messages: Sequence[Message]
    hashes: dict[str, str]
    excluded: list[dict[str, Any]]
    simulated: bool
    calibrate_with: Sequence[str] = ()
    verdict = "done"

    @staticmethod
    def of(
        reduction: Reduction,
        found: HeaterCalibration | BlankCalibration,
        folder: str,
        messages: Sequence[Message],
        hashes: dict[str, str],
    ) -> "CalibrationRun":
        name = found.meter if isinstance(found, HeaterCalibration) else reduction.rig.rate_channel
        source, meter = reduction.source, reduction.rig.channels[name]
        excluded, simulated = reduction.excluded, reduction.simulated
        return CalibrationRun(source, found, meter, folder, messages, hashes, excluded, simulated)

    def link(self, up: str = "") -> Hyperlink:
        """From the study's report, or from one that reaches it by `up`."""
        text = f"Its calibration {self.source}" if up else self.source
        return Hyperlink(text, f"{up}{self.folder}/report.html")

    def json(self, voice: Voice) -> dict[str, Any]:
        found, common = self.found, {"calibrate_with": self.calibrate_with}
        if isinstance(found, HeaterCalibration):
            return common | {
                "flow_gain": {"value": found.gain, "u": found.u_gain},
                "response": {"value": found.response, "u": found.u_response},
                "steps": [vars(step) for step in found.steps],
            }
        return common | {
            "parasitic_heat": {"value": found.parasitic_heat, "u": found.u, "terms": found.terms},
            "steps": [vars(point) | {"parasitic_heat": point.parasitic} for point in found.points],
        }

    @property
    def term(self) -> str:
        """Of a run's budget: the one that it replaces."""
        return "flow" if isinstance(self.found, HeaterCalibration) else "parasitic_heat"

    def value(self, heat: Unit) -> str:
        """The gain or the parasitic heat, with its uncertainty."""
        found = self.found
        if isinstance(found, HeaterCalibration):
            return with_uncertainty(found.gain, found.u_gain)
        return f"{in_unit(heat, found.parasitic_heat, found.u)} {heat.name}"

    def result(self, heat: Unit) -> str:
        """As in ``gain 1.042 ± 0.003``."""
        if self.term == "flow":
            return f"gain {self.value(heat)}"
        corrected = "".join(f", with the gain of {name}" for name in self.calibrate_with)
        return f"parasitic heat {self.value(heat)}{corrected}"


def calibration_methods(calibrations: Sequence[CalibrationRun], heat: Unit) -> Iterator[str]:
    """A sentence for each kind, for the paragraph of methods."""
    gains = [each.value(heat) for each in calibrations if each.term == "flow"]
    heats = [each.value(heat) for each in calibrations if each.term != "flow"]
    if gains:
        found = "a gain" if len(gains) == 1 else "gains"
        yield f"Steps of a heater in the liquid gave the meter {found} of {listed(gains)}."
    if len(heats) == 1:
        yield f"A blank run with a known gap gave a parasitic heat of {heats[0]}."
    elif heats:
        yield f"Blank runs with known gaps gave parasitic heats of {listed(heats)}."
