"""`check`: a rig file, and the instruments that it names."""

from pathlib import Path

from fits.messages import Message, plain
from pipeline.acquisition.probe import Probe, probe_rig, replay_rig
from pipeline.commands.check.probe import probe_warnings
from pipeline.commands.check.result import CheckResult
from pipeline.commands.wording import OfInputs
from pipeline.formats.transcript import MARK, format_transcript, read_transcript
from pipeline.reduction.cautions import rig_cautions
from pipeline.render.files import OutputFolder, is_free_or_ours
from pipeline.render.provenance import file_hashes
from rigs.errors import InputError
from rigs.files.channels import RATE_ROLES
from rigs.files.instruments import build_instruments, missing_extras
from rigs.files.rig import Rig, load_rig, parse_rig


def run_check(rig_file: Path, *, probe: bool, transcript: Path | None = None) -> CheckResult:
    """Validate a rig file. With `probe`, also read each instrument once, into any `transcript`."""
    rig, hashes = load_rig(rig_file), file_hashes([rig_file])
    if not rig.with_role(*RATE_ROLES) and not probe:
        rig.check_vent_pressure()
        of_shape = rig.shape_factor.warnings if rig.shape_factor else []
        return CheckResult(rig, messages=[OfInputs.SIZING_ONLY(), *plain(of_shape)], hashes=hashes)
    if transcript and not is_free_or_ours(transcript, MARK):
        raise InputError(f"--transcript: {transcript} exists, and is none. Name a new file.")
    warnings = rig_cautions(rig)
    if not probe:
        lacking = missing_extras(build_instruments(rig.instruments, rig.channels))
        return CheckResult(rig, messages=warnings + plain(lacking), hashes=hashes)
    probed = probe_rig(rig)
    if transcript:
        text = format_transcript(probed.transcript(rig))
        OutputFolder(transcript.parent, [rig_file]).write(transcript.name, text)
    return _result(rig, warnings, probed, hashes)


def run_replay(transcript: Path, rig_file: Path | None = None) -> CheckResult:
    """Run the drivers on a transcript, for the rig that it holds or for another."""
    recorded = read_transcript(transcript)
    rig = load_rig(rig_file) if rig_file else parse_rig(recorded.rig, f"{transcript} (its rig)")
    return _result(rig, [], replay_rig(rig, recorded), file_hashes([transcript]))


def _result(
    rig: Rig, warnings: list[Message], probed: Probe, hashes: dict[str, str]
) -> CheckResult:
    return CheckResult(
        rig, probed, messages=warnings + plain(probe_warnings(probed)), hashes=hashes
    )
