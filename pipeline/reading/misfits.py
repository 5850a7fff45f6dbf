"""The reading, checked against the file: what is left unexplained is said, or refused."""

import itertools
import re

import numpy as np
import pandas as pd

from pipeline.reading.headings import Heading, folded, is_unit
from pipeline.reading.notes import ReadingNotes, at, counted, first_few
from pipeline.reading.tables import ParsedTable, stray_lines
from pipeline.reading.text.alignment import REMARK_NAME
from pipeline.reading.text.cells import kind_of
from pipeline.reading.text.header_rows import is_time_name
from pipeline.reading.text.lines import SPACES, TABS, split_line
from pipeline.reading.text.numbers import NumberColumn
from pipeline.reading.time.counters import SERIAL
from pipeline.reading.time.labview import is_labview
from pipeline.reading.time.ordering import usual_step
from pipeline.reading.time.spellings import MONTH, WEEKDAY
from pipeline.reading.time.stamps import DAY, HOUR, StampColumn
from pipeline.reading.time.timeline import LogClock
from rigs.errors import InputError
from rigs.files.archive import Archive

_DATE_LIKE = re.compile(
    rf"(?:{MONTH}|{WEEKDAY})\W*\d|\d\W*{MONTH}|^\W*(?:{MONTH}|{WEEKDAY})\W*$"
    r"|^\W*\d{1,4}([-/.])\d\d?(?:\1\d{1,4})?\W*$|\d[年月]",
    re.IGNORECASE,
)
_DATE_NAME = re.compile(r"date|datum|fecha|day|doy|month")
# For each row that is kept. A talkative program prints many messages, but few with numbers.
_LOST_ROWS, _LOST_LINES = 4, 19
_YEARS = (1990, 2100)
_ROWS_JUDGED, _LONGEST_ROUND = 1000, 6
_IN_TURN = 10  # times: so much nearer to an earlier reading than to the last is no noise
_FEW_ROWS = 5  # a preamble may well have so many lines that look like data


def check_rows(table: ParsedTable, notes: ReadingNotes) -> None:
    """Count the lines that gave no row, and refuse a file that has little else."""
    lines = stray_lines(table)
    if is_labview(table):  # its segment headers are no loss
        lines = [line for line in lines if not re.match(r'"?[A-Za-z*]', table.asides[line])]
    lost = {line: table.asides[line] for line in lines}
    above = _rows_in_preamble(table)
    numbered = [line for line, text in (above | lost).items() if re.search(r"\d", text)]
    kept = len(table.lines)
    if (
        len(numbered) + notes.dropped > max(_LOST_ROWS * kept, _FEW_ROWS)
        or len(lost) > _LOST_LINES * kept
    ):
        first = (numbered or lines or [table.lines[0]])[0]
        example = (above | lost).get(first, "").strip()[:60]
        raise InputError(
            f"{table.source}: only {counted(kept, 'row')} can be read ({at(table.lines)}), and "
            f"{len(above | lost) + notes.dropped:,} cannot, such as '{example}' "
            f"(line {first}). Give all rows the same fields, or start the lines that are no "
            "data with #."
        )
    if lines:
        notes.drop(lines, f"with no data, such as '{lost[lines[0]].strip()[:60]}'")
    if len(above) > _FEW_ROWS:
        notes.drop(list(above), "above the table, whose fields differ from its own")


def _rows_in_preamble(table: ParsedTable) -> dict[int, str]:
    """Lines with a time and numbers, but no words, that were taken for settings."""
    found = {}
    for line, text in enumerate(table.layout.preamble, 1):
        if text.lstrip(' "')[:1].isdigit() and text not in table.layout.header_lines:
            kinds = [kind_of(cell) for cell in re.split(r'[\s,;|"]+', text.strip())[:100]]
            timed = "stamp" in kinds or "stamp" not in table.layout.kinds
            timed |= len(kinds) == len(table.layout.kinds)
            if timed and kinds.count("number") > kinds.count("text") and len(kinds) > 1:
                found[line] = text
    return found


def check_names(table: ParsedTable, archive: Archive, notes: ReadingNotes) -> None:
    """Every name should have data under it. Where one has none, the others may be misplaced."""
    layout, cure = table.layout, "give every column's name as archive.names in the rig file."
    if archive.names or not layout.full_row:
        return
    if not layout.header_lines:
        if line := _unused_header(table):
            warning = (
                f"line {line} looks like a header, but its names do not match the columns, "
                f"which go by number. To use the names, {cure}"
            )
            notes.warn(warning)
            notes.hints.append(f"Its {warning}")
        return
    numbers = table.numbers
    for pair in itertools.pairwise(table.columns):
        for stamped, other in (pair, pair[::-1]):
            misnamed = stamped not in numbers and not is_time_name(stamped.name)
            if (
                misnamed
                and is_unit(stamped.unit or "")
                and other in numbers
                and is_time_name(other.name)
            ):
                notes.warn(
                    f"the times stand under '{stamped.name}', and numbers under '{other.name}'. "
                    f"If the names are misplaced, {cure}"
                )
    empty = [
        (index, heading)
        for index, heading in enumerate(layout.headings)
        if heading in numbers
        and numbers[heading].is_empty
        and not heading.is_nameless
        and not REMARK_NAME.search(heading.name)
    ]
    if not empty or is_labview(table):
        return
    fields = layout.full_row.count(layout.separator) + 1
    if layout.separator in (SPACES, TABS):
        fields = len(split_line(layout.full_row, layout.separator))
    nameless = [
        heading.name
        for heading in layout.headings[1:]
        if heading.is_nameless
        and (one := numbers.get(heading))
        and not one.is_text
        and not one.is_empty
    ]
    # A channel that is not connected leaves its field empty, but still has one.
    if dry := [f"'{heading.name}'" for index, heading in empty if index >= fields or nameless]:
        rest = f", and '{nameless[0]}' has data but no name" if nameless else ""
        notes.warn(
            f"no row has data under {first_few(dry, 3)}{rest}, so the names may stand over the "
            f"wrong columns. If they do, {cure}"
        )


def _unused_header(table: ParsedTable) -> int | None:
    """The line just above the data, if it starts with the time or gives several units."""
    for line, text in reversed(list(enumerate(table.layout.preamble, 1))):
        if text.strip():
            words = text.lstrip("#% ").split()
            units = re.findall(r"[(\[]([^)\]]+)", text)
            telling = any(map(is_unit, units)) or (words and is_time_name(words[0]))
            plain = not re.search(r"[=:]", text) and len(words) >= len(table.columns) > 1
            return line if telling and plain else None
    return None


def check_dates(table: ParsedTable, clock: LogClock, archive: Archive, notes: ReadingNotes) -> None:
    """A clock alone cannot show a pause of a day, so no date beside it may go unread."""
    if not clock.period:
        return
    for heading, column in table.numbers.items():
        if heading in clock.columns or not _looks_like_a_date(table, heading):
            continue
        cells = column.as_text() if column.is_text else column.values
        first = str(column.words.iloc[0]).strip() if column.is_text else f"{cells[0]:.10g}"
        known = np.flatnonzero(pd.notna(cells))
        changes = known[1:][cells[known[1:]] != cells[known[:-1]]]
        cause = f"'{heading.name}' looks like a date, such as '{first[:40]}', but cannot be read."
        midnights = np.abs(clock.times[changes] - clock.times[changes - 1]) > DAY / 2
        if midnights.all() or archive.time_column:
            notes.warn(
                f"{cause} Only the clock is used, so a pause of a day or more would be missed. "
                "Write dates like 2026-03-14."
            )
        else:
            where = at(table.lines[changes[~midnights]])
            cause += f" It changes at {where}, where the clock shows no midnight."
            choices = (
                f"'{clock.columns[0].name}', to use the clock alone. Or write dates like 2026-03-14"
            )
            notes.ask(cause, "time_column", choices)
        return


def _looks_like_a_date(table: ParsedTable, heading: Heading) -> bool:
    column = table.numbers[heading]
    if column.is_text and _DATE_LIKE.search(str(column.words.iloc[0])[:100]):
        return True
    if column.is_empty or not heading.is_nameless:
        return not column.is_empty and bool(_DATE_NAME.fullmatch(folded(heading.bare)))
    # Without a name: a whole number that seldom changes and never falls, of a date's size.
    if not np.isfinite(column.values).all():
        return False
    steps, first = np.diff(column.values), column.values[0]
    if first % 1 or not (steps >= 0).all() or not 0 < np.count_nonzero(steps) < len(steps) / 3:
        return False
    before = dict(zip(list(table.columns)[1:], table.columns, strict=False)).get(heading)
    year = table.numbers[before].values[0] if before in table.numbers else 0
    after_a_year = _YEARS[0] <= year <= _YEARS[1] and first <= 366
    packed = _YEARS[0] <= first // 10_000 <= _YEARS[1]
    return bool(after_a_year or packed or SERIAL[0] < first < SERIAL[1])


def check_turns(table: ParsedTable) -> None:
    """Lines may give two sensors the same label, which only their readings then show."""
    for heading, column in table.numbers.items():
        values = column.values[:_ROWS_JUDGED]
        values = values[np.isfinite(values)]
        if len(values) < _LONGEST_ROUND * 3 or len(np.unique(values)) <= _LONGEST_ROUND:
            continue  # a switch may well go back and forth
        changes = [
            np.mean(np.abs(values[lag:] - values[:-lag])) for lag in range(1, _LONGEST_ROUND + 1)
        ]
        if changes[0] > _IN_TURN * min(changes):
            table.unusable[heading.name] = (
                f"'{heading.name}' jumps back and forth as if several sensors took "
                "turns under that name. Give each its own name in the file."
            )


def on_another_clock(table: ParsedTable, clock: LogClock) -> dict[str, str]:
    """Some exports put each channel after a time column of its own. Gives each one's fault."""
    if len(clock.columns) != 1:
        return {}
    axis, faults, other_time, after_readings = clock.columns[0], {}, None, False
    for heading, column in table.columns.items():
        if isinstance(column, StampColumn) or heading.bare == axis.bare:
            alike = heading.bare == axis.bare
            differs = (
                heading != axis
                and (alike or after_readings)
                and _runs_apart(table, heading, clock, alike)
            )
            other_time = heading if differs else None
        elif other_time:
            faults[heading.name] = (
                f"'{heading.name}' follows '{other_time.name}', whose times differ from the log's. "
                "Save it with its time as a file of its own, and join the two."
            )
        else:
            after_readings |= not column.is_text
    return faults


def _runs_apart(table: ParsedTable, heading: Heading, clock: LogClock, alike: bool) -> bool:
    """Under another name, the same time in another zone or a date of calibration is no clock."""
    axis, other = table.columns[clock.columns[0]], table.columns[heading]
    if isinstance(axis, NumberColumn) and isinstance(other, NumberColumn):
        apart = np.fmax.reduce(np.abs(other.values - axis.values))
        return heading.unit == clock.columns[0].unit and apart > 2 * usual_step(axis.values)
    if not (isinstance(axis, StampColumn) and isinstance(other, StampColumn)):
        return False
    lead = (other.clock - axis.clock + DAY / 2) % DAY - DAY / 2
    steps = np.diff(other.clock[~np.isnan(other.clock)])
    if not len(steps) or np.mean(steps != 0) < 0.5:
        return False
    if not alike:
        lead = (lead - lead[np.argmax(~np.isnan(lead))] + HOUR / 2) % HOUR - HOUR / 2
    return bool(np.fmax.reduce(np.abs(lead)) > 2 * usual_step(clock.times))
