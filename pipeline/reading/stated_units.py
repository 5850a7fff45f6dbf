"""Units that a file states in its rows, and those in its headers that we do not know."""

import itertools
import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd

from fits.arrays import IntArray
from pipeline.reading.cells.kinds import is_flag, is_value_name
from pipeline.reading.cells.numbers import NumberColumn
from pipeline.reading.headings import (
    FOREIGN_UNIT,
    Heading,
    folded,
    is_unit,
    split_heading,
    unit_text,
)
from pipeline.reading.notes import at
from pipeline.reading.tables import ParsedTable
from rigs.units import identify_unit

_UNIT_HEADER = re.compile(
    r"(?:.*[ _.])?(?:units?(?:_of_measure\w*)?|uom|egu|einheit|unité)[ #]*\d*"
)
# What stands where a unit would, but says where or how a reading was taken, or nothing at all.
_NO_UNIT = re.compile(
    r"\W*|1|n/?a|none|a\.?u\.?|arb\w*|unit(?:s|less)?|°|deg(?:rees?)?|(?:ch|tc|no)?[ #]?\d+"
    r"|avg|ave|average|mean|median|smp|sample|max|last|inst|act(?:ual)?|meas(?:ured)?|pv|calc\w*"
    r"|corr\w*|filter\w*|smooth\w*|net|gross|total|abs|value|main|ref\w*|top|bottom|mid(?:dle)?"
    r"|cent(?:er|re)|upper|lower|left|right|front|back|side|inner|outer|inside|outside|in(?:let)"
    r"|out(?:let)?|int|ext|north|south|east|west|warm|cold|hot|high|low|wall|room|amb(?:ient)?|lid"
    r"|bath|shield|vessel|dewar|vent|gap|vacuum|liquid|gas|air|he|ar|ne|helium|nitrogen|argon"
    r"|pirani|penning|baratron|ion|rtd|tc|diode|cernox|mf[cm]|oben|unten|innen|au(?:ß|ss)en",
    re.IGNORECASE,
)
_DECADES = 2.5  # between neighbouring readings; a prefix makes three
_WORDS_JUDGED, _WORDS_IN_NAME = 1000, 8
_TAG = re.compile(r"[A-Za-z]{1,8}[-_ #]?\d+[A-Za-z]?")  # as MFC1, Pt100 or LN2
_UNIT_LIKE = re.compile(
    r"[/°%^²³µμΩ]|pa\b|pasc|bar|torr|psi|hg\b|gram|ccm|lpm|volt|amp|ohm|count", re.I
)


def unknown_unit(
    heading: Heading, expected: str | None, others: Collection[Heading]
) -> Literal["surely", "perhaps"] | None:
    """Whether a header states a unit that cannot be checked against the expected one.

    A word in round brackets is as often a label as a unit, as in ``T (sample)``.
    """
    stated = heading.unit
    if not stated or not expected or is_unit(stated) or folded(stated) == folded(expected):
        return None
    if FOREIGN_UNIT.fullmatch(stated):
        return "surely"
    an_input = len(stated) == 1 and identify_unit(expected, "temperature")  # as in T (A)
    if an_input or _NO_UNIT.fullmatch(stated) or _TAG.fullmatch(stated):
        return None
    if f"({stated})" not in heading.name or _UNIT_LIKE.search(stated):
        return "surely"
    siblings = any(one.bare == heading.bare and one.unit != stated for one in others)
    return None if siblings else "perhaps"


def units_in_preamble(preamble: Sequence[str]) -> tuple[str, ...]:
    """From settings such as ``Pressure unit: mbar``, which do not say what columns they are for."""
    return tuple(
        re.findall(r"(?i)(?:units?|einheit)[\"' ]*[:=,;\t]\W*?([\w°/]+)", "\n".join(preamble))
    )


def hinted_unit(
    heading: Heading, expected: str | None, others: Collection[Heading], settings: Sequence[str]
) -> str | None:
    """Another unit of the expected kind, spelled within a header or else among the `settings`."""
    wanted = identify_unit(expected or "") or identify_unit(expected or "", "pressure")
    if is_unit(heading.unit or "") or not wanted:
        return None
    for texts in (_spelled_in(heading, others), settings):
        if found := {unit: text for text in texts if (unit := identify_unit(text, wanted.kind))}:
            return None if wanted in found else next(iter(found.values()))
    return None


def _spelled_in(heading: Heading, others: Collection[Heading]) -> list[str]:
    """Runs of a name's words, as ``ml/min`` in ``flow_ml_min``, that may be its unit."""
    # A number makes a label of its word, as in "4K stage", "10 torr head" or "MB1".
    name = re.sub(
        r"(?<![A-Za-z\d])\d+ ?[A-Za-z]+|[A-Z]+\d+|(?i:(?<![^ _])(?:of|per)[ _])", " ", heading.name
    )
    words = re.findall(r"°?(?:[kmhM]?Pa|m?[A-Z]?[a-zµμ]+|[A-Z]+(?![a-z]))", name)[-_WORDS_IN_NAME:]
    runs = [
        "/".join(words[start:stop])
        for start, stop in itertools.combinations(range(len(words) + 1), 2)
    ]
    # A letter more often names an input, as in "Sensor C", or in "T_C" beside "T_A".
    lettered = any(one.name[:-1] == heading.name[:-1] and one != heading for one in others)
    letters = [] if lettered else re.findall(r"(?:(?<=_)[A-Za-z]|(?<=[a-z])[A-Z])$", name)
    return [run for run in runs if len(run) > 1] + letters


def with_unit_columns(table: ParsedTable) -> ParsedTable:
    """Give numbers the units that stand in fields of their own, as if they stood in the cells."""
    numbers = table.numbers
    readings = [key for key, one in numbers.items() if not one.is_text]
    columns = dict(table.columns)
    owners = {
        heading: before if before in readings else None
        for before, heading in itertools.pairwise([None, *table.columns])
        if heading in numbers
        and heading not in readings
        and _holds_units(heading, numbers[heading])
    }
    values = [key for key in readings if is_value_name(key.bare)]
    measured = [key for key in readings if not numbers[key].is_empty]
    if len(owners) == 1 and len(values) == 1 and is_unit_header(next(iter(owners))):
        owners = dict.fromkeys(owners, values[0])
    elif None in owners.values():  # the units stand together, in the order of the readings
        owners = dict(zip(owners, measured, strict=True)) if len(owners) == len(measured) else {}
    for heading, owner in owners.items():
        words, column = numbers[heading].words, columns[owner] if owner else None
        announced = heading.is_nameless or is_unit_header(heading)  # else it may be a display's
        if owner and isinstance(column, NumberColumn) and (announced or not owner.unit):
            codes, spellings = pd.factorize(words.to_numpy())
            rows = words.index.to_numpy(np.intp)
            units = {unit_text(one): rows[codes == code] for code, one in enumerate(spellings)}
            columns[owner] = replace(column, units=units | column.units)
    return replace(table, columns=columns)


def is_unit_header(heading: Heading) -> bool:
    """Whether a header announces a column of units."""
    return bool(_UNIT_HEADER.fullmatch(folded(heading.name)))


def _holds_units(heading: Heading, column: NumberColumn) -> bool:
    words = [unit_text(word) for word in column.words.head(_WORDS_JUDGED).unique()]
    if is_unit_header(heading):
        return not all(map(_TAG.fullmatch, words))  # "Unit" may also head the name of a device
    if not heading.is_nameless:  # only what would be a unit after a name, and so no initials
        return all(split_heading(f"x {word}").unit == word != word.upper() for word in words)
    # Balances and meters mark a reading with capitals, as ST and US, or G for gross.
    flags = all(word.isupper() and (is_flag(word) or word in "GHM") for word in words)
    return not flags and sum(map(_could_be_unit, words)) >= len(words) / 2


def _could_be_unit(word: str) -> bool:
    return is_unit(word) or bool(FOREIGN_UNIT.fullmatch(word))


def _changes_size(column: NumberColumn, units: dict[str, IntArray]) -> bool:
    """A balance leaves out its unit while it is unsteady, but then its readings run on."""
    marked = np.zeros(len(column.values), bool)
    marked[np.concatenate(list(units.values()))] = True
    read = np.isfinite(column.values) & (column.values != 0)
    edges = np.diff(marked[read])
    decades = np.abs(np.diff(np.log10(np.abs(column.values[read]))))[edges]
    return bool(len(decades) and np.median(decades) > _DECADES)


def settle_units(table: ParsedTable, *, only_time: bool = False) -> ParsedTable:
    """Bring each column to one unit: its header's, or else that of its first reading.

    Time is settled first. Other columns must wait until a long table's channels are apart.
    """
    renamed, settled = {}, {}
    for heading, column in table.numbers.items():
        units = {
            unit: rows
            for unit, rows in column.units.items()
            if not np.isnan(column.values[rows]).all()
        }
        if not units or (only_time and not all(identify_unit(one, "time") for one in units)):
            continue
        labelled = (
            heading.unit and not is_unit(heading.unit) and f"({heading.unit})" in heading.name
        )
        target = (None if labelled else heading.unit) or min(
            units, key=lambda one: units[one].min()
        )
        if not heading.unit and _changes_size(column, units):
            table.unusable[heading.name] = (
                f"'{heading.name}' has cells in {target}, and others without a unit that are of "
                "another size, as when K stands for thousands. Export the plain numbers."
            )
        renamed[heading], settled[heading] = (
            replace(heading, unit=target),
            replace(column, units={}),
        )
        for spelling, rows in units.items():
            unit = identify_unit(spelling) or identify_unit(spelling, "pressure")
            goal = identify_unit(target, unit.kind) if unit else None
            if unit and goal and unit != goal:
                column.values[rows] = goal.from_si(unit.to_si(column.values[rows]))
            elif not goal and spelling != target:
                table.unusable[heading.name] = (
                    f"'{heading.name}' is in {target}, but has cells in {spelling} "
                    f"({at(table.lines[rows])}). Give it one unit."
                )
                break
    columns = {renamed.get(key, key): settled.get(key, one) for key, one in table.columns.items()}
    return replace(table, columns=columns)
