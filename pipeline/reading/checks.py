"""The reading, checked against the file: what is left unexplained is said, or refused."""

import itertools
import re

import numpy as np

from fits.arrays import BoolArray, FloatArray
from pipeline.reading.cells.kinds import kind_of
from pipeline.reading.cells.stamps import StampColumn
from pipeline.reading.clock.labview import is_labview
from pipeline.reading.clock.timeline import LogClock
from pipeline.reading.headings import folded, is_unit, unit_text, units_differ
from pipeline.reading.notes import ReadingNotes, at, counted, first_few
from pipeline.reading.tables import ParsedTable
from pipeline.reading.text.alignment import REMARK_NAME
from pipeline.reading.text.header_rows import SplitLine, as_header, is_time_name
from pipeline.reading.text.lines import SPACES, TABS, is_comment, split_line
from rigs.errors import InputError
from rigs.files.archive import Archive

# For each row that is kept. A talkative program prints many messages, but few with numbers.
_LOST_ROWS, _LOST_LINES = 4, 19
_ROWS_JUDGED, _LONGEST_ROUND = 1000, 6
_LEAP = 10  # times a column's usual step: so far a leap is no noise
_RIPPLE = 0.02  # of the readings
_STEPS_SHOWN = 5  # rows that show how a column moves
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


def stray_lines(table: ParsedTable) -> list[int]:
    """The asides that are neither comments nor the header again."""
    header = {line.strip() for line in table.layout.header_lines}
    asides = table.asides.items()
    return [line for line, text in asides if not is_comment(text) and text.strip() not in header]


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


def check_later_headers(table: ParsedTable) -> None:
    """Refuse a later header that differs: the rows below it would land in the wrong columns."""
    layout = table.layout
    if not layout.header_lines:
        return

    def cells_of(text: str) -> list[str]:
        return as_header(SplitLine(0, text, []), layout.kinds, layout.separator).cells

    own = [folded(cell) for cell in cells_of(layout.header_lines[0])]
    names = set(own) | {folded(heading.bare) for heading in layout.headings}
    seen = {line.strip() for line in layout.preamble}
    for line, text in table.asides.items():
        if line > table.lines[-1] or text.strip() in seen:
            continue
        seen.add(text.strip())
        cells = cells_of(text)
        found = [folded(cell) for cell in cells]
        if is_comment(text) and not (is_comment(layout.header_lines[0]) and found[:1] == own[:1]):
            continue
        wordy = len(cells) > 1 and sum(kind_of(cell) == "text" for cell in cells) > len(cells) / 2
        shared = len(names.intersection(found) - {""})
        renamed = found != own and wordy and (shared > 1 or (shared and len(found) == len(own)))
        rescaled = len(cells) >= len(own) - 1 and any(
            is_unit(unit_text(cell)) and units_differ(unit_text(cell), heading.unit)
            for cell, heading in zip(cells, layout.headings, strict=False)
        )
        if renamed or rescaled or (wordy and _starts_another_table(table, line, len(cells))):
            raise InputError(
                f"{table.source}, line {line}: the columns change here, to '{text[:200]}'. "
                "Split the file at this line, or remove it if it is no header."
            )


def _starts_another_table(table: ParsedTable, line: int, width: int) -> bool:
    """Whether the row below has a cell for each of the line's, and none carries its column on."""
    row = int(np.searchsorted(table.lines, line))
    if row < _STEPS_SHOWN or table.lines[row] != line + 1 or table.lines[row - 1] == line - 1:
        return False
    breaks = []
    for column in table.columns.values():
        if isinstance(column, StampColumn):
            same_day = column.dates[row] == column.dates[row - 1] > 0
            breaks.append(same_day and column.clock[row] < column.clock[row - 1])
        elif np.isfinite(column.values[row - _STEPS_SHOWN : row + 1]).all():
            *usual, step = np.diff(column.values[row - _STEPS_SHOWN : row + 1])
            # Elapsed time that starts again is the same table's.
            restarts = min(usual) > 0 and column.values[row] <= column.values[0] + max(usual)
            breaks.append(not restarts and abs(step) > _LEAP * max(map(abs, usual)))
    return len(breaks) == width and all(breaks)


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


def check_short_rows(table: ParsedTable, clock: LogClock | None, notes: ReadingNotes) -> None:
    """Where a row lacks a field in its middle, its last reading stands in the wrong column."""
    timing = clock.columns if clock else ()
    columns = [
        one.values
        for key, one in table.numbers.items()
        if key not in timing and not (one.is_text or one.is_empty)
    ]
    if len(columns) < 2 or not (short := np.isnan(columns[-1])).any():
        return
    full = ~short
    for values in reversed(columns[:-1]):
        ends_here = short & ~np.isnan(values)
        short &= ~ends_here
        if not (ends_here.any() and _continues(values, columns[-1], ends_here, full)):
            continue
        lines = table.lines[ends_here]
        cause = f"readings stand under the wrong columns in {counted(len(lines), 'short row')}"
        if len(lines) > np.count_nonzero(full):
            raise InputError(
                f"{table.source}: {cause} ({at(lines)}), to judge by line "
                f"{table.lines[full][0]}. Split the file where its fields change."
            )
        notes.warn(f"{cause} ({at(lines)}). They count as missing.")
        for each in columns:
            each[ends_here] = np.nan


def _continues(own: FloatArray, last: FloatArray, short: BoolArray, full: BoolArray) -> bool:
    """Whether short rows leave their own column's course for that of the last column."""
    edges = np.flatnonzero((short[1:] & full[:-1]) | (full[1:] & short[:-1]))
    shorts, fulls = edges + short[edges + 1], edges + full[edges + 1]
    with np.errstate(invalid="ignore"):
        across, along = np.abs(own[shorts] - own[fulls]), np.abs(own[shorts] - last[fulls])
        usual = np.nan_to_num(np.abs(np.diff(own[full][:_ROWS_JUDGED])), posinf=0)
    if not (len(edges) and len(usual)):
        return False
    # A sensor that drops out gives a zero, which is also a common status.
    moved = (across > _LEAP * np.maximum(along, usual.mean())) & (own[shorts] != 0)
    return bool(moved.mean() > 0.5)


def check_turns(table: ParsedTable, notes: ReadingNotes, *, is_plain: bool) -> None:
    """Several sensors may share a column or a label, which only their readings then show.

    A table `is_plain` if each row has a time of its own. A header there promises one sensor, and
    a pulsed heater goes back and forth too, so it only gets a warning, and a ripple none.
    """
    for heading, column in table.numbers.items():
        values = column.values[:_ROWS_JUDGED]
        values = values[np.isfinite(values)]
        if len(values) < _LONGEST_ROUND * 3 or len(np.unique(values)) <= _LONGEST_ROUND:
            continue  # a switch may well go back and forth
        changes = [
            np.mean(np.abs(values[lag:] - values[:-lag])) for lag in range(1, _LONGEST_ROUND + 1)
        ]
        if not changes[0] > _LEAP * min(changes):
            continue
        doubt = (
            f"'{heading.name}' jumps back and forth as if several sensors took turns under that "
            "name. Give each its own name in the file, or set archive.name_column in the rig file "
            "to the column that tells them apart; to [] if it is one sensor."
        )
        if heading.is_nameless or not is_plain:
            table.unusable[heading.name] = doubt
        elif changes[0] > _RIPPLE * np.mean(np.abs(values)):
            notes.warn(doubt)
