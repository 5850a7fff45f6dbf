"""A calibration run's result, as JSON and in words."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from fits.specimen.wording import count
from pipeline.readable import percent, with_uncertainty
from pipeline.reduction.calibrating.blank import BlankCalibration
from pipeline.reduction.calibrating.heater import HeaterCalibration
from pipeline.reduction.reduce import Reduction
from pipeline.reports.render.blocks import Hyperlink
from rigs.files.channels import Channel
from rigs.units import Unit


@dataclass(frozen=True)
class CalibrationRun:
    """Without its evidence, so that it can be sent to the runs that name it."""

    source: str
    found: HeaterCalibration | BlankCalibration
    meter: Channel  # that measured its boil-off
    folder: str  # of its report, in the study's
    warnings: Sequence[str]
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
        warnings: Sequence[str],
        hashes: dict[str, str],
    ) -> "CalibrationRun":
        source, meter = reduction.source, reduction.rig.channels[reduction.rig.rate_channel]
        excluded, simulated = reduction.excluded, reduction.simulated
        return CalibrationRun(source, found, meter, folder, warnings, hashes, excluded, simulated)

    def link(self, up: str = "") -> Hyperlink:
        """From the study's report, or from one that reaches it by `up`."""
        text = f"Its calibration {self.source}" if up else self.source
        return Hyperlink(text, f"{up}{self.folder}/report.html")

    @property
    def json(self) -> dict[str, Any]:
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

    def result(self, heat: Unit) -> str:
        """As in ``gain 1.042 ± 0.003``."""
        found = self.found
        if isinstance(found, HeaterCalibration):
            return f"gain {with_uncertainty(found.gain, found.u_gain)}"
        value = with_uncertainty(found.parasitic_heat / heat.scale, found.u / heat.scale)
        corrected = "".join(f", with the gain of {name}" for name in self.calibrate_with)
        return f"parasitic heat {value} {heat.name}{corrected}"

    def method(self, heat: Unit) -> str:
        """A sentence for the paragraph of methods."""
        found = self.found
        if isinstance(found, HeaterCalibration):
            top = max(step.power for step in found.steps) / heat.scale
            return (
                f"The meter was calibrated in place, with {count(len(found.steps), 'step')} of a "
                f"heater in the liquid up to {top:.3g} {heat.name}. It showed "
                f"{percent(found.response)} of the electrical heat, which gives it a "
                f"gain of {with_uncertainty(found.gain, found.u_gain)}."
            )
        value = with_uncertainty(found.parasitic_heat / heat.scale, found.u / heat.scale)
        return (
            f"A blank run with a known gap gave a parasitic heat of {value} {heat.name}, which "
            "includes the uncertainty of that gap's own heat."
        )
