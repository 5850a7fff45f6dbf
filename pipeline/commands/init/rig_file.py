"""A rig file to start from, as commented YAML."""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib import resources

import jinja2

from pipeline.formats.run.header import claim_name
from pipeline.reading.headings import Heading, folded
from pipeline.reading.stated_units import unknown_unit
from rigs.files.channels import PLACED_ROLES, RATE_ROLES, ROLE_KINDS, Role
from rigs.files.documents import PLACEHOLDER
from rigs.units import identify_unit, unit_names


@dataclass(frozen=True)
class ProposedChannel:
    """A log's column, and the role that it seems to have."""

    heading: Heading
    role: Role | None
    used: bool  # else it is left as a comment


def rig_template(**draft: object) -> str:
    """A rig file with example values, or with a draft's in their place."""
    text = resources.files("pipeline.commands.init").joinpath("rig.yaml.jinja").read_text("utf-8")
    template: jinja2.Template = jinja2.Template(text, trim_blocks=True, keep_trailing_newline=True)
    return template.render(draft=draft)


def rig_draft(
    log_name: str, channels: Sequence[ProposedChannel], asked: Mapping[str, str], needs_gap: bool
) -> str:
    """A rig file for a log. What the log does not state is a placeholder, which `check` names.

    `asked` has the choices for each `archive` setting that the log needs. Unless it
    `needs_gap`, the geometry is left as a comment.
    """
    lines, taken = [], set[str]()
    if not any(channel.used and channel.role in RATE_ROLES for channel in channels):
        blanks = ", ".join(f"{key}: {PLACEHOLDER}" for key in ("column", "unit", "reference"))
        lines.append(f"{claim_name('flow', taken)}: {{role: flow, {blanks}}}")
    for channel in sorted(channels, key=lambda channel: not channel.used):
        entry = f"{claim_name(_name(channel.heading), taken)}: {_settings(channel)}"
        lines.append(entry if channel.used else f"# {entry}")
    archive = [f"{key}: {PLACEHOLDER}  # {escaped(choices)}" for key, choices in asked.items()]
    source, name = quoted(log_name), quoted(log_name.partition(".")[0] or "rig")
    escapes = any(re.search(r"\\[uU]", line) for line in (source, *lines))
    return rig_template(
        source=source,
        name=name,
        channels=lines,
        archive=archive,
        escapes=escapes,
        needs_gap=needs_gap,
    )


def escaped(text: str) -> str:
    """ASCII, so that no console or redirection can change it."""
    return "".join(
        json.dumps(character)[1:-1] if ord(character) < 0x10000 else f"\\U{ord(character):08x}"
        for character in text
    ).replace("\x7f", r"\x7f")


def quoted(text: str) -> str:
    plain = re.fullmatch(r"[A-Za-z][A-Za-z0-9_/-]*", text) and text.lower() != "null"
    return text if plain else f'"{escaped(text)}"'


def _name(heading: Heading) -> str:
    name = "_".join(re.findall(r"[a-z0-9]+", folded(heading.bare)))[:30].strip("_")
    return name if name[:1].isalpha() and name != "null" else f"channel_{name}".strip("_")


def _settings(channel: ProposedChannel) -> str:
    heading, role = channel.heading, channel.role
    spelling, kinds = heading.unit or "", ROLE_KINDS[role] if role else ()
    unit = identify_unit(spelling, *kinds) or identify_unit(spelling)
    unknown = PLACEHOLDER if channel.used else "monitor"
    settings = {"role": role or unknown, "column": quoted(heading.name)}
    if unit:
        settings["unit"] = quoted({"C": "degC", "F": "degF"}.get(unit.name, unit.name))
    elif role or channel.used:
        settings["unit"] = PLACEHOLDER
    if kinds and unknown_unit(heading, unit_names(kinds[0])[0], ()) == "surely":
        settings |= {"logged_unit": quoted(spelling), "gain": PLACEHOLDER}
    remark = ""
    if role == "heater":  # its power is subtracted, and no name says where it goes
        settings["role"] = PLACEHOLDER
        remark = "  # heater only if it is in the liquid (it is subtracted), else monitor"
    elif role == "flow" and (unit is None or unit.kind == "volume flow"):
        settings["reference"] = PLACEHOLDER
        remark = "" if unit else "  # no reference for a mass flow such as g/s"
    elif role == "level" and (unit is None or unit.kind == "fraction"):
        settings["capacity"] = PLACEHOLDER
    elif role in PLACED_ROLES:
        settings["position"] = PLACEHOLDER
    elif role and unit is None:
        remark = f"  # {', '.join(unit_names(kinds[0]))}"
    elif role is None and channel.used:
        remark = "  # warm, cold or monitor; K, degC or degF"
    if role in ("flow", "vacuum") and not channel.used:
        remark = "  # to use it too, give each its range: [LOW, HIGH]"
    return "{" + ", ".join(f"{key}: {value}" for key, value in settings.items()) + "}" + remark
