"""The health of a growing run's channels: which are lost, and since when."""

import math
from collections.abc import Iterable

import numpy as np

from fits.arrays import FloatArray
from pipeline.live import wording
from pipeline.live.alarms import Change, Latch, Silence, needs
from pipeline.live.events import EventName
from pipeline.live.follower import Rows
from pipeline.reduction.signals.readings import Readings, is_merged
from pipeline.reduction.signals.series import Series
from rigs.files.channels import METER_ROLES
from rigs.files.rig import Rig

_DISTRUSTED_BINS = 10  # the reduction also passes over a few after each change of pressure
_WELL_WITHIN = 1.3  # the factor from a range's end within which an instrument may be off

Happening = tuple[EventName, float, str]  # with the run's `elapsed`, s, and the message


class ChannelWatch:
    """A need of the result that no channel meets is an alarm; any other loss is a warning."""

    def __init__(self, rig: Rig, interval: float) -> None:
        self._rig = rig
        self._needs = [Silence(group, interval) for group in needs(rig)]
        logged = [name for name, channel in rig.channels.items() if channel.constant is None]
        self._each = [Silence((name,), interval) for name in logged]
        self._distrust = {need: Latch(rig.steady.window.value / 3) for need in self._needs}
        self._trusted_until = dict.fromkeys(self._needs, -math.inf)
        self._changes: list[Change] = []
        self._happenings: list[Happening] = []
        self._status, self._now = "", 0.0
        self._idle = {
            name for name in logged if rig.channels[name].range and is_merged(rig.channels[name])
        }

    def add(self, rows: Rows, readings: dict[str, Readings], spacing: float) -> None:
        values = rows.values | {name: each.values for name, each in readings.items()}
        for silence in (*self._needs, *self._each):
            is_read = np.logical_or.reduce([~np.isnan(values[name]) for name in silence.names])
            changes = silence.add(rows.seconds, is_read, spacing)
            self._changes += changes if silence in self._needs else []
        self._status, self._now = rows.last_status, float(rows.seconds[-1])

    def check_trust(self, series: Series, bin_ends: FloatArray) -> None:
        """Find needs whose latest readings the reduction throws away. It was given those bins."""
        self._idle = _out_of_range(series, self._rig)
        for need, latch in self._distrust.items():
            is_rate = need.names == self._rig.rate_channels
            is_read = is_rate or series.is_read.get(self._rig.channels[need.names[0]].role, False)
            trusted = series.last[np.broadcast_to(is_read, series.last.shape)]
            self._trusted_until[need] = since = float(trusted.max(initial=series.first[0]))
            offered = bin_ends if is_rate else series.last
            is_bad = bool(np.sum(offered > max(since, need.read_since)) > _DISTRUSTED_BINS)
            if not need.is_silent and latch.update(is_bad, self._now):
                name: EventName = "channel-lost" if is_bad else "channel-back"
                self._happenings.append((name, self._now, self._distrust_text(need, is_bad)))

    def _distrust_text(self, need: Silence, is_bad: bool) -> str:
        if is_bad:
            return wording.distrusted(need.names, self._rig, self._now - self._trusted_until[need])
        return wording.back(need.names, self._rig)

    def take_happenings(self, *, is_history: bool) -> list[Happening]:
        """Those since the last call. Of a run's history, only the losses that last are news."""
        changes, happenings = self._changes, self._happenings
        self._changes, self._happenings = [], []
        if is_history:
            silent = [need for need in self._needs if need.latch.is_raised]
            changes = [Change(need.names, True, self._now, need.last_read) for need in silent]
        for change in self._by_instrument(changes):
            if change.is_lost:
                age = change.time - change.since
                text = wording.lost(change.names, self._rig, age, self._status)
                happenings.append(("channel-lost", change.time, text))
            else:
                happenings.append(
                    ("channel-back", change.time, wording.back(change.names, self._rig))
                )
        return sorted(happenings, key=lambda happening: happening[1])

    def _by_instrument(self, changes: Iterable[Change]) -> list[Change]:
        """An instrument that takes several channels with it is one change."""
        merged: dict[object, Change] = {}
        for change in changes:
            key = wording.instruments_of(change.names, self._rig), change.is_lost, change.since
            names = merged[key].names if key in merged else ()
            merged[key] = Change((*names, *change.names), change.is_lost, change.time, change.since)
        return list(merged.values())

    def _losses(self, silences: Iterable[Silence], row_age: float) -> list[str]:
        now = self._now + row_age
        changes = (Change(each.names, True, now, each.last_read) for each in silences)
        return [
            wording.lost(change.names, self._rig, now - change.since, self._status)
            for change in self._by_instrument(changes)
        ]

    def alarms(self, row_age: float) -> list[str]:
        """`row_age` is the time since the last row of a logger that has stopped, s."""
        alarms = self._losses((need for need in self._needs if need.is_silent), row_age)
        others = [need for need in self._needs if not need.is_silent]
        if names := [name for need in others if need.latch.is_raised for name in need.names]:
            alarms.append(wording.recovering(names, self._rig))
        for need in others:
            if self._distrust[need].is_raised:
                is_bad = self._now - self._trusted_until[need] > self._rig.steady.window.value / 6
                again = wording.recovering(need.names, self._rig)
                alarms.append(self._distrust_text(need, True) if is_bad else again)
        return alarms

    def warnings(self) -> list[str]:
        alarmed = {name for need in self._needs if need.is_silent for name in need.names}
        alarmed |= self._idle  # which may be switched off
        spare = (each for each in self._each if each.is_silent and each.names[0] not in alarmed)
        return self._losses(spare, 0.0)


def _out_of_range(series: Series, rig: Rig) -> set[str]:
    """The meters and gauges that cannot read what the others now show."""
    idle = set()
    for name, channel in rig.with_role(*METER_ROLES, "vacuum").items():
        low, high = np.multiply(rig.limits_of(channel), dict(channel.gas_factor).get(rig.gas, 1.0))
        now = series.conditions.pressure if channel.role == "vacuum" else series.calm_flow
        if channel.range and not _WELL_WITHIN * low < now[-1] < high / _WELL_WITHIN:
            idle.add(name)
    return idle
