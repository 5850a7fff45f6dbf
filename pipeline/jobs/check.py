"""`check`: a rig file, and the instruments that it names."""

from pathlib import Path

from pipeline.acquisition.probe import probe_rig
from pipeline.reduction.cautions import rig_cautions
from pipeline.reports.check import CheckResult, probe_warnings
from rigs.files.channels import RATE_ROLES
from rigs.files.rig import load_rig

_SIZING_ONLY = (
    "No channel has the role flow, mass or level, so the rig serves only for predicting and sizing."
)


def run_check(rig_file: Path, *, probe: bool) -> CheckResult:
    """Validate a rig file. With `probe`, also read each of its instruments once."""
    rig = load_rig(rig_file)
    if not rig.with_role(*RATE_ROLES) and not probe:
        rig.check_vent_pressure()
        of_shape = rig.shape_factor.warnings if rig.shape_factor else []
        return CheckResult(rig, [_SIZING_ONLY, *of_shape], None)
    warnings = rig_cautions(rig, rig.shape_factor)
    probed = probe_rig(rig) if probe else None
    return CheckResult(rig, warnings + probe_warnings(probed) if probed else warnings, probed)
