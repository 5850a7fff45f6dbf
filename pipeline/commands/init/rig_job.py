"""`boiloff init --from`: the roles that a log's columns seem to have, in a draft of a rig file."""

import re
from pathlib import Path

import numpy as np

from fits.arrays import FloatArray
from pipeline.commands.init.rig_file import ProposedChannel, rig_draft
from pipeline.reading.headings import Heading, folded
from pipeline.reading.logs import Log, column_notes
from pipeline.reading.read_log import survey_log
from rigs.files.channels import RATE_ROLES, ROLE_KINDS, Role
from rigs.units import identify_unit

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
_NO_BOUNDARY = re.compile(r"room|(?<!ch)amb|cj|junction|gas|panel|flow")
_PLACED: dict[Role, str] = {
    "neck": r"neck|supply|\bvent\b|\bfill",
    "interior": r"blanket|layer|interior|powder|\bmli\b",
}
_ROOM, _COOLEST_ROOM = 293.0, 270.0  # K
_ONE_WALL = 8.0  # K: the most that one wall's sensors differ
_COLD_BELOW = 150.0  # K: above methane's boiling point
_WARM_BELOW = 600.0  # K: hotter than any dewar's wall
_SURELY_COLD = -100.0  # whether in K or in degC, only a cold sensor reads below this
_BAROMETER_RANGE = (60e3, 110e3)  # Pa: from a mountain laboratory to the highest weather
_SINGLE_ROLES = (*RATE_ROLES, "vacuum", "barometer")  # a second one is left as a comment


def draft_rig(log_file: Path, *, needs_gap: bool = False) -> tuple[str, list[str]]:
    """The text of a rig file for this log, and the warnings from reading it."""
    log, notes = survey_log(log_file, None)
    asked = {question.setting: question.choices for question in notes.questions}
    if any(own.fault and "decimal_mark" in own.fault for own in column_notes(log).values()):
        asked["decimal_mark"] = "comma or point"
    text = rig_draft(log_file.name, proposed_channels(log), asked, needs_gap)
    return text, [*map(str, notes.questions), *log.warnings]


def proposed_channels(log: Log) -> list[ProposedChannel]:
    """Each column of readings, with the role that it seems to have."""
    channels: list[ProposedChannel] = []
    kelvins: dict[int, float] = {}  # of those that may be a boundary, by their place in the list
    for name, own in column_notes(log).items():
        numeric = log.table[name].dtype.kind == "f" and not own.is_time
        if numeric and not _NOT_A_READING.search(folded(own.heading.bare)):
            readings = log.table[name].dropna().to_numpy()
            role, used = _guess_role(own.heading, readings)
            unit = identify_unit(own.heading.unit or "", "temperature")
            if unit and role in ("warm", "cold"):
                kelvins[len(channels)] = unit.to_si(float(np.median(readings)))
            repeated = role in _SINGLE_ROLES and any(other.role == role for other in channels)
            channels.append(ProposedChannel(own.heading, role, used and not repeated))
    for place in _between_the_walls(kelvins, channels):
        channels[place] = ProposedChannel(channels[place].heading, None, False)
    return channels


def _between_the_walls(kelvins: dict[int, float], channels: list[ProposedChannel]) -> list[int]:
    """A wall has one temperature: the lowest of all, or the nearest to the room's."""
    found = []
    for role in ("cold", "warm"):
        own = {place: kelvin for place, kelvin in kelvins.items() if channels[place].role == role}
        named = [own[n] for n in own if re.search(_HINTS[role], folded(channels[n].heading.bare))]
        if role == "cold":
            wall = min(own.values(), default=np.inf)
        else:
            likely = named or [kelvin for kelvin in own.values() if kelvin > _COOLEST_ROOM]
            wall = min(likely, key=lambda kelvin: abs(kelvin - _ROOM), default=np.inf)
        found += [place for place, kelvin in own.items() if abs(kelvin - wall) > _ONE_WALL]
    return found


def _guess_role(heading: Heading, readings: FloatArray) -> tuple[Role | None, bool]:
    """By the unit, else by the name; and whether the rig is likely to need the column."""
    name, spelling = folded(heading.bare).replace("_", " "), heading.unit or ""
    hinted = [role for role, pattern in _HINTS.items() if re.search(pattern, name)]
    unit = identify_unit(spelling, *ROLE_KINDS["vacuum"]) or identify_unit(spelling)
    if not len(readings) or _NOT_MEASURED.search(name) or (unit and unit.kind == "voltage"):
        return None, False
    if unit and unit.kind == "temperature":
        kelvin = unit.to_si(float(np.median(readings)))
        if kelvin > _WARM_BELOW or _NO_BOUNDARY.search(name):
            return None, False
        for role, pattern in _PLACED.items():
            if re.search(pattern, name):
                return role, False
        return "cold" if kelvin < _COLD_BELOW else "warm", True
    if unit and unit.kind == "pressure":
        low, high = unit.to_si(np.percentile(readings, [5, 95]))
        ambient = _BAROMETER_RANGE[0] < low and high < _BAROMETER_RANGE[1]
        return "barometer" if ambient and not re.search("va[ck]|cvp", name) else "vacuum", True
    if unit:  # a flow's or a mass's unit says enough by itself
        likely = [role for role in _HINTS if role in (*hinted, "flow", "mass")]
        hinted = [role for role in likely if unit.kind in ROLE_KINDS[role]]
    elif _THERMOMETER.search(name) and not {"cold", "warm"} & set(hinted):
        return "cold" if np.median(readings) < _SURELY_COLD else None, True
    return (hinted[0], True) if hinted else (None, False)
