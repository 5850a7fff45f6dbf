"""`init --study`: what a folder seems to hold, in a draft of a study file."""

import os
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import yaml

from fits.messages import worded
from pipeline.commands.globbing import find_logs
from pipeline.commands.init.rig_file import ProposedChannel
from pipeline.commands.init.rig_job import draft_rig, proposed_channels
from pipeline.commands.init.study_file import DraftedLog, study_draft
from pipeline.reading.headings import Heading, matching_headings, units_differ
from pipeline.reading.logs import column_notes
from pipeline.reading.read_log import survey_log
from rigs.errors import InputError
from rigs.files.channels import RATE_ROLES
from rigs.files.documents import PLACEHOLDER, Document, load_document
from rigs.files.rig import Rig, load_rig

_KINDS = {"heater": r"heater|heiz|calib|kalib", "blank": r"blank|empty|leer"}
# Dates, and words and numbers that tell the runs of one specimen apart.
_OF_A_RUN = re.compile(
    r"(?<![a-z\d])(?:(?:19|20)\d\d(?:[-_.]?\d\d){0,5}|(?:run|test|log|data|day|no)s?[-_ ]?\d*"
    r"|again|repeat|\d|0\d+)(?![a-z\d])"
)
_UNKNOWN_POWDER = dict.fromkeys(("material", "bulk_density", "particle_size"), PLACEHOLDER)


@dataclass(frozen=True)
class _Survey:
    """What is kept of a log, so that a whole archive is never in memory."""

    path: Path
    headings: list[Heading]
    channels: list[ProposedChannel]
    is_run_file: bool
    specimen: Document | None


def draft_study(folder: Path, home: Path) -> tuple[str, list[str]]:
    """The text of a study file that is to be saved in `home`, and warnings."""
    if not folder.is_dir():
        raise InputError(f"--study: {folder} is not a folder. Name the one that holds the logs.")

    def named(path: Path) -> str:
        return Path(os.path.relpath(path, home)).as_posix()

    rig_files, specimen_files = _settings_files(folder)
    rig_file = min(rig_files, key=lambda path: (path.stem != "rig", len(path.parts)), default=None)
    rig = rig_files[rig_file] if rig_file else None
    found = find_logs([str(folder)])
    surveys, warnings = [], list(worded(found.messages))
    passed_over = {}
    for path in found.files:
        try:
            surveys.append(_survey(path, rig))
        except InputError as error:
            passed_over[named(path)] = str(error).removeprefix(f"{path}: ").split("\n")[0]
            warnings.append(f"{path} is left as a comment: {passed_over[named(path)]}")
    if not surveys:
        raise InputError(f"{folder}: holds no log that can be read.\n" + "\n".join(warnings))
    if len(rig_files) > 1:
        warnings.append(f"Of {len(rig_files)} rig files, {rig_file} was taken. Check each run's.")

    foreign = [each for each in surveys if not each.is_run_file]
    rig_text = None
    if foreign and not rig:
        rig_text, _ = draft_rig(_most_typical(foreign).path, needs_gap=True)
    document = rig.document if rig else yaml.load(rig_text or "{}", yaml.BaseLoader)
    specimens: dict[str, str | Document] = {}
    logs = []
    for survey, name in zip(surveys, _specimen_names(surveys, folder, specimen_files), strict=True):
        kind = next(
            (k for k, cue in _KINDS.items() if re.search(cue, survey.path.stem.lower())), ""
        )
        if kind == "heater":
            name = ""
        elif name != PLACEHOLDER:
            file = specimen_files.get(name)
            unknown = {"material": "vacuum", "emissivity": PLACEHOLDER} if kind else _UNKNOWN_POWDER
            own = {key: text for key, text in (survey.specimen or {}).items() if key != "points"}
            specimens.setdefault(name, named(file) if file else own or unknown)
        log = DraftedLog(named(survey.path), kind, name, {}, survey.is_run_file and bool(foreign))
        if not survey.is_run_file:
            log = replace(log, channels=dict(_channel_changes(survey, document["channels"], kind)))
        logs.append(log)
    text = study_draft(
        title=folder.resolve().name,
        rig_file=named(rig_file) if rig_file and foreign else None,
        rig_text=rig_text,
        specimens=specimens or {"my-powder": _UNKNOWN_POWDER},
        logs=logs,
        passed_over=passed_over,
    )
    return text, warnings


def _settings_files(folder: Path) -> tuple[dict[Path, Rig], dict[str, Path]]:
    """The rigs that can read a log, and the specimen files by name."""
    rigs, specimens = {}, dict[str, Path]()
    for path in sorted([*folder.rglob("*.yaml"), *folder.rglob("*.yml")]):
        if any(part.startswith(".") for part in path.relative_to(folder).parts):
            continue
        try:
            document = load_document(path)
            if "channels" in document:
                rigs[path] = load_rig(path)
            elif {"material", "reference"} & document.keys():
                stem = path.parent.name if path.stem == "specimen" else path.stem
                specimens.setdefault(str(document.get("name") or stem), path)
        except InputError:  # as is the empty file that the draft is being printed into
            continue
    return rigs, specimens


def _survey(path: Path, rig: Rig | None) -> _Survey:
    log, _ = survey_log(path, rig)
    headings = [notes.heading for notes in column_notes(log).values()]
    channels = proposed_channels(log)
    if not channels:
        raise InputError("has no column of readings.")
    if matching_headings(headings, "k_eff") and not any(c.role in RATE_ROLES for c in channels):
        raise InputError("is a table of points, and not a log.")
    header = log.header
    return _Survey(
        path, headings, channels, header is not None, header.specimen if header else None
    )


def _most_typical(surveys: Sequence[_Survey]) -> _Survey:
    """The first log with the commonest columns."""
    counts = Counter(tuple(each.headings) for each in surveys)
    return max(surveys, key=lambda each: counts[tuple(each.headings)])


def _specimen_names(
    surveys: Sequence[_Survey], folder: Path, files: Mapping[str, Path]
) -> Iterator[str]:
    """By a run file's own word, else by a specimen file that is named alike, else by the name."""
    guesses = [_guess(each.path.relative_to(folder)) for each in surveys]
    # a1 and a2 are two runs of a, but k1 alone may be a material, and k20 surely is.
    stems = [re.sub(r"(?<=[a-z])\d$", "", guess) for guess in guesses]
    known = {
        _guess(Path(spelling + ".yaml")): name
        for name in files
        for spelling in (files[name].stem, name)
    }
    for survey, guess, stem in zip(surveys, guesses, stems, strict=True):
        if len({other for other, of in zip(guesses, stems, strict=True) if of == stem}) > 1:
            guess = guess if guess in known else stem
        # lot-b.yaml is b's, and b.yaml is that of lot-b.csv.
        alike = {
            n
            for key, n in known.items()
            if key and (f"-{key}-" in f"-{guess}-" or f"-{guess}-" in f"-{key}-")
        }
        if survey.specimen:
            yield str(survey.specimen.get("name"))
        elif guess and guess in known:
            yield known[guess]
        else:
            yield alike.pop() if len(alike) == 1 else guess or PLACEHOLDER


def _guess(path: Path) -> str:
    """What is left of a log's name without its run's part, or else of its nearest folder's."""
    for part in [Path(path.name.removesuffix(".gz")).stem, *path.parent.parts[::-1]]:
        if name := "-".join(re.findall(r"[^\W_]+", _OF_A_RUN.sub(" ", part.lower()))):
            return name
    return ""


def _channel_changes(
    survey: _Survey, channels: Mapping[str, Document], kind: str
) -> Iterator[tuple[str, Document | None]]:
    """For each channel that this log has under another header or unit, or not at all."""
    missing, taken = {}, set()
    for name, channel in channels.items():
        if channel.get("value"):
            continue
        given = channel.get("column") or name
        headers = given if isinstance(given, list) else [given]
        present = [
            each for header in headers for each in matching_headings(survey.headings, header)
        ]
        taken.update(present)
        if not present:
            missing[name] = channel
        elif change := _unit_change(channel, present[0]):
            yield name, change
    spare = [each for each in survey.channels if each.heading not in taken]
    for name, channel in missing.items():
        lacking = [other for other in missing if missing[other]["role"] == channel["role"]]
        offered = [each.heading for each in spare if each.role == channel["role"]]
        if len(offered) == len(lacking):
            heading = offered[lacking.index(name)]
            yield name, {"column": heading.name} | _unit_change(channel, heading)
        else:
            yield name, {"column": PLACEHOLDER} if spare or channel["role"] in RATE_ROLES else None
    if kind == "heater" and not any(each["role"] == "heater" for each in channels.values()):
        heaters = [each.heading for each in spare if each.role == "heater"]
        heaters = heaters or [each.heading for each in spare if each.heading.unit in ("W", "mW")]
        column, unit = (heaters[0].name, heaters[0].unit) if len(heaters) == 1 else (None, None)
        yield (
            "heater",
            {"role": "heater", "column": column or PLACEHOLDER, "unit": unit or PLACEHOLDER},
        )


def _unit_change(channel: Document, heading: Heading) -> Document:
    differs = not channel.get("logged_unit") and units_differ(channel.get("unit"), heading.unit)
    return {"unit": heading.unit} if differs else {}
