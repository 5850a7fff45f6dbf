"""A rig file to start from: a template, or a draft that proposes a log's channels."""

import json
import re
from dataclasses import dataclass, replace
from importlib import resources
from pathlib import Path

import jinja2
import numpy as np

from pipeline.reading.headings import Heading, folded
from pipeline.reading.surveys import Survey
from rigs.files.channels import RATE_ROLES, ROLE_KINDS, Role
from rigs.files.documents import PLACEHOLDER
from rigs.units import Unit, identify_unit, unit_names

_HINTS: dict[Role, str] = {
    "flow": r"flow|boil|mfc|mfm|mdot|durchfluss|d[eé]bit|\bfi?t?\d*$",
    "mass": r"mass|weight|scale|balance|gewicht|waage",
    "level": r"level|f[üu]llstand|niveau",
    "heater": r"heater|power|heiz",
    "barometer": r"baro|atmos|ambient p|room p|luftdruck",
    "vacuum": r"va[ck]|pirani|cvp|press|druck|gauge",
    "cold": r"cold|cbt|inner|kalt",
    "warm": r"warm|wbt|wall|outer|hot",
}
_THERMOMETER = re.compile(r"temp|therm|rtd|pt100|\btc?\d*$")
_NOT_A_READING = re.compile(r"alarm|^(?:#|no\.?|n|scan|sample|record|index|number|sweep #|番号)$")
_NOT_MEASURED = re.compile(r"set ?point|\bsp\b|\bsoll|target|total|valve|\b(?:min|max)\b\.?$")
_COLD_BELOW = 150.0  # K: above methane's boiling point
_BAROMETER_RANGE = (60e3, 110e3)  # Pa


@dataclass(frozen=True)
class _Proposal:
    heading: Heading
    role: Role | None
    used: bool  # else it is left as a comment


def rig_template() -> str:
    return _render(None)


def draft_rig(survey: Survey, path: Path) -> str:
    """What the log does not state is left as a placeholder, which `boiloff check` names."""
    proposals = [
        _propose(own.heading, survey.table[name].to_numpy())
        for name, own in survey.columns.items()
        if not own.is_time
        and survey.table[name].dtype.kind == "f"
        and not _NOT_A_READING.search(folded(own.heading.bare))
    ]
    proposals = _one_for_each_single_role(proposals)
    lines, taken = [], set[str]()
    if not any(proposal.used and proposal.role in RATE_ROLES for proposal in proposals):
        taken.add("flow")
        blanks = ", ".join(f"{key}: {PLACEHOLDER}" for key in ("column", "unit", "reference"))
        lines.append(f"flow: {{role: flow, {blanks}}}")
    for proposal in sorted(proposals, key=lambda proposal: not proposal.used):
        entry = f"{_channel_name(proposal, taken)}: {_settings(proposal)}"
        lines.append(entry if proposal.used else f"# {entry}")
    archive = {
        question.setting: f"{question.setting}: {PLACEHOLDER}  # {_escaped(question.choices)}"
        for question in survey.notes.questions
    }
    if any(own.fault and "decimal_mark" in own.fault for own in survey.columns.values()):
        archive["decimal_mark"] = f"decimal_mark: {PLACEHOLDER}  # comma or point"
    draft = {"source": _quoted(path.name), "name": _quoted(path.name.partition(".")[0] or "rig")}
    escapes = any(re.search(r"\\[uU]", line) for line in [*draft.values(), *lines])
    return _render(draft | {"channels": lines, "archive": [*archive.values()], "escapes": escapes})


def _render(draft: dict[str, object] | None) -> str:
    text = resources.files("pipeline.jobs").joinpath("rig.yaml.jinja").read_text("utf-8")
    template: jinja2.Template = jinja2.Template(text, trim_blocks=True, keep_trailing_newline=True)
    return template.render(draft=draft)


def _escaped(text: str) -> str:
    """ASCII, so that no console or redirection can change it."""
    return "".join(
        json.dumps(character)[1:-1] if ord(character) < 0x10000 else f"\\U{ord(character):08x}"
        for character in text
    ).replace("\x7f", r"\x7f")


def _quoted(text: str) -> str:
    plain = re.fullmatch(r"[A-Za-z][A-Za-z0-9_/-]*", text) and text.lower() != "null"
    return text if plain else f'"{_escaped(text)}"'


def _unit(heading: Heading, role: Role | None) -> Unit | None:
    spelling = heading.unit or ""
    return identify_unit(spelling, *ROLE_KINDS[role] if role else ()) or identify_unit(spelling)


def _propose(heading: Heading, values: np.ndarray) -> _Proposal:
    name = folded(heading.bare).replace("_", " ")
    known = values[~np.isnan(values)]
    hinted = [role for role, pattern in _HINTS.items() if re.search(pattern, name)]
    unit = _unit(heading, "vacuum")
    fitting = [role for role in _HINTS if unit and unit.kind in ROLE_KINDS[role]]
    role: Role | None
    if not len(known) or _NOT_MEASURED.search(name):
        return _Proposal(heading, None, used=False)
    if unit and unit.kind == "temperature":
        kelvin = unit.to_si(float(np.median(known)))
        role = "cold" if kelvin < _COLD_BELOW else "warm"
        aside = kelvin > 600 or re.search(r"room|amb|cj|junction|gas|panel|flow", name)
        return _Proposal(heading, None if aside else role, used=not aside)
    if unit and unit.kind == "pressure":
        low, high = unit.to_si(np.percentile(known, [5, 95]))
        ambient = _BAROMETER_RANGE[0] < low and high < _BAROMETER_RANGE[1]
        role = "barometer" if ambient and not re.search("va[ck]|cvp", name) else "vacuum"
    elif unit and unit.kind == "voltage":
        role = None
    elif unit:
        role = next((role for role in fitting if role in (*hinted, "flow", "mass")), None)
    elif _THERMOMETER.search(name) and not {"cold", "warm"} & set(hinted):
        # Whether in K or in degC, only a cold sensor reads below zero by this much.
        return _Proposal(heading, "cold" if np.median(known) < -100 else None, used=True)
    else:
        role = next(iter(hinted), None)
    return _Proposal(heading, role, used=role is not None)


def _one_for_each_single_role(proposals: list[_Proposal]) -> list[_Proposal]:
    seen: set[Role | None] = set()
    kept = []
    for proposal in proposals:
        single = proposal.role in (*RATE_ROLES, "vacuum", "barometer")
        kept.append(replace(proposal, used=False) if single and proposal.role in seen else proposal)
        seen.add(proposal.role)
    return kept


def _channel_name(proposal: _Proposal, taken: set[str]) -> str:
    stem = "_".join(re.findall(r"[a-z0-9]+", folded(proposal.heading.bare)))[:30].strip("_")
    if not stem[:1].isalpha() or stem == "null":
        stem = f"channel_{stem}".strip("_")
    name, number = stem, 1
    while name in taken:
        number += 1
        name = f"{stem}_{number}"
    taken.add(name)
    return name


def _settings(proposal: _Proposal) -> str:
    heading, role = proposal.heading, proposal.role
    unit = _unit(heading, role)
    settings = {
        "role": role or (PLACEHOLDER if proposal.used else "monitor"),
        "column": _quoted(heading.name),
    }
    if unit:
        readable = {"C": "degC", "F": "degF"}.get(unit.name, unit.name)
        settings["unit"] = _quoted(readable)
    elif role or proposal.used:
        settings["unit"] = PLACEHOLDER
    remark = ""
    if role == "heater":  # its power is subtracted, and no name says where it goes
        settings["role"] = PLACEHOLDER
        remark = "  # heater only if it is in the liquid (it is subtracted), else monitor"
    elif role == "flow" and (unit is None or unit.kind == "volume flow"):
        settings["reference"] = PLACEHOLDER
        remark = "" if unit else "  # no reference for a mass flow such as g/s"
    elif role == "level" and (unit is None or unit.kind == "fraction"):
        settings["capacity"] = PLACEHOLDER
    elif role and unit is None:
        remark = f"  # {', '.join(unit_names(ROLE_KINDS[role][0]))}"
    elif role is None and proposal.used:
        remark = "  # warm, cold or monitor; K, degC or degF"
    return "{" + ", ".join(f"{key}: {value}" for key, value in settings.items()) + "}" + remark
