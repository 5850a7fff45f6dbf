"""One group of a LabVIEW TDMS file, as a DataFrame."""

import logging
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from nptdms import TdmsFile
from nptdms.log import log_manager

from pipeline.reading import limits
from pipeline.reading.containers.sheets import choose_sheet
from pipeline.reading.headings import split_heading
from pipeline.reading.notes import ReadingNotes, first_few
from pipeline.reading.text.header_rows import is_time_name
from rigs.errors import InputError

_EARLIEST = np.datetime64("1971")  # a waveform without a time starts in 1904
_LAST_WRITE = 0.01  # of a channel's values, which a stop in mid-write may cost it


def tdms_frame(path: Path, group: str | None, notes: ReadingNotes) -> pd.DataFrame:
    """The named group, or the one that holds a table. Scaled channels give their scaled values."""
    log_manager.set_level(logging.ERROR)  # what it would print is among our own warnings
    try:
        # Opened here, so that no index file beside it is trusted.
        with path.open("rb") as file, TdmsFile.open(file) as content:
            groups = {
                one.name: [each for each in one.channels() if len(each)] for one in content.groups()
            }
            if not any(groups.values()):
                raise InputError(f"{path}: is a TDMS file with no readings in it.")
            sizes = {name: max(map(len, channels), default=0) for name, channels in groups.items()}
            name = choose_sheet(sizes, list(groups), path, group, notes, noun="group")
            channels = groups[name]
            # Every value takes at least a byte, whatever a damaged file claims.
            limit = min(limits.MAX_CELLS, path.stat().st_size)
            if len(channels) > limits.MAX_COLUMNS or sum(map(len, channels)) > limit:
                raise InputError(f"{path}: is past the limit on columns or on cells. Split it.")
            if content.file_status.incomplete_final_segment:
                notes.warn("is cut off in its last block of readings, so some may be lost.")
            return _frame(channels, path, notes)
    except (InputError, OSError, MemoryError):
        raise
    except Exception:  # npTDMS raises whatever a damaged byte leads it to
        raise InputError(f"{path}: the TDMS file is damaged. Copy it again.") from None


def _frame(channels: list[Any], path: Path, notes: ReadingNotes) -> pd.DataFrame:
    own_time = any(
        one.dtype.kind == "M" or is_time_name(split_heading(one.name).bare) for one in channels
    )
    waveforms = [one for one in channels if one.properties.get("wf_increment", 0) > 0]
    if waveforms and not own_time:
        kept, frame = waveforms, _waveforms(waveforms, path, notes)
    else:
        longest = max(map(len, channels), default=0)
        kept = [one for one in channels if longest - len(one) <= max(_LAST_WRITE * longest, 1)]
        frame = pd.DataFrame({_header(one): _values(one) for one in kept})
    if others := [f"'{one.name}'" for one in channels if all(one is not each for each in kept)]:
        notes.warn(f"left out {first_few(others, 5)}, whose readings have no times of their own.")
    return frame


def _header(channel: Any) -> str:
    unit = str(channel.properties.get("unit_string", "")).strip()
    name: str = channel.name
    return f"{name} [{unit}]" if unit and split_heading(name).unit != unit else name


def _values(channel: Any) -> "pd.Series[Any]":
    values = pd.Series(channel[:])
    return values.dt.tz_localize("UTC") if values.dtype.kind == "M" else values


def _waveforms(channels: list[Any], path: Path, notes: ReadingNotes) -> pd.DataFrame:
    """Each has its own start and step."""
    starts = [one.properties.get("wf_start_time", np.datetime64("1904")) for one in channels]
    dated = all(start > _EARLIEST for start in starts)
    steps = [float(one.properties["wf_increment"]) for one in channels]
    if not dated and set(steps) == {1}:
        notes.warn(
            "has no start time, and its step of 1 s is also what LabVIEW writes when it does not "
            "know the step. If that is wrong, set archive.interval in the rig file."
        )
    axes = {(start, step) for start, step in zip(starts, steps, strict=True)}
    if len(axes) * len(channels) * max(map(len, channels)) > limits.MAX_CELLS:
        raise InputError(f"{path}: is past the limit on cells (rows × columns). Split it.")
    columns = {}
    for channel, start, step in zip(channels, starts, steps, strict=True):
        seconds = channel.properties.get("wf_start_offset", 0) + step * np.arange(len(channel))
        elapsed = pd.to_timedelta(np.round(seconds * 1e6), unit="us")
        times = pd.Timestamp(start, tz="UTC") + elapsed if dated else elapsed
        columns[_header(channel)] = _values(channel).set_axis(times)
    return pd.concat(columns, axis=1, sort=True).rename_axis("Time")
