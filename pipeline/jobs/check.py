"""`check`: a rig file, and the instruments that it names."""

from pathlib import Path

from pipeline.acquisition.probe import probe_rig
from pipeline.reduction.cautions import rig_cautions
from pipeline.reports.check import CheckResult, probe_warnings
from rigs.files.rig import load_rig


def run_check(rig_file: Path, *, probe: bool) -> CheckResult:
    """Validate a rig file. With `probe`, also read each of its instruments once."""
    rig = load_rig(rig_file)
    warnings = rig_cautions(rig, rig.shape_factor)
    probed = probe_rig(rig) if probe else None
    return CheckResult(rig, warnings + probe_warnings(probed) if probed else warnings, probed)
