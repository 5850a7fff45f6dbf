"""The conductivity between neighbouring thermometers in the insulation, the walls included.

In the steady state, ``∫ k dT`` from the cold wall rises as the solution of Laplace's equation does,
in any geometry. So a layer that holds the share Δθ of that rise has ``k = Q Δθ / (S ΔT)``.
"""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import hypot

import numpy as np
import pandas as pd

from fits.messages import Message
from pipeline.reduction.analysis import Step
from pipeline.reduction.budget import u_of_reading
from pipeline.reduction.signals.series import Series
from pipeline.reduction.whole_run.thermometers import Interior
from pipeline.reduction.wording import OfChannel
from rigs.files.rig import Rig

_POWERS = (-1.0, 4.0)  # of T: every insulation's k lies between these two laws
_SIGMAS = 3.0
_LEFT = 0.1  # of the way to steady that the conduction fit gives, as its uncertainty
_SLOWEST = 4.0  # steady windows, for which a trend may go on where there is no fit
_NUDGE = 1e-3  # of the gap


@dataclass(frozen=True)
class Station:
    """A wall or a thermometer, at one point's steady state."""

    name: str
    depth: float  # m from the cold wall
    temperature: float  # K
    u_temperature: float
    u_depth: float = 0.0
    rise: float = 0.0  # the share of ``∫ k dT`` below it
    u_rise: float = 0.0


@dataclass(frozen=True)
class Layer:
    point: int  # from 1
    pressure: float  # Pa
    inner: Station
    outer: Station
    k: float  # W/m/K
    u_k: float


def layers_table(layers: Sequence[Layer], source: str) -> pd.DataFrame:
    """One row a layer, with the columns of docs/formats.md."""
    sides = {"cold": "inner", "warm": "outer"}
    columns: dict[str, list[object]] = {"source": [source for _ in layers]}
    columns |= {key: [getattr(each, key) for each in layers] for key in ("point", "pressure")}
    for side, end in sides.items():
        parts = {side: "temperature", f"u_{side}": "u_temperature"}
        for key, part in (parts | {f"{side}_position": "depth", f"{side}_name": "name"}).items():
            columns[key] = [getattr(getattr(each, end), part) for each in layers]
    return pd.DataFrame(columns | {key: [getattr(x, key) for x in layers] for key in ("k", "u_k")})


def find_layers(
    steps: Sequence[Step], series: Series, interior: Interior | None, rig: Rig
) -> tuple[tuple[Layer, ...], list[Message]]:
    """Those of each usable point, and a warning of each thermometer that was left out."""
    read = {
        number: list(_thermometers(step, series, interior, rig))
        for number, step in enumerate(steps, 1)
        if step.point.usable and step.point.k_eff > 0 and rig.with_role("interior")
    }
    votes: dict[str, list[bool]] = {}
    for number, stations in read.items():
        for each in stations:
            votes.setdefault(each.name, []).append(_is_possible(each, steps[number - 1]))
    wrong = [name for name, own in votes.items() if np.mean(own) < 0.5]
    wrong = sorted({*wrong, *(interior.contradicted if interior else ())})
    layers = [
        layer
        for number, stations in read.items()
        if (kept := [each for each in stations if each.name not in wrong])
        for layer in _between(number, steps[number - 1], kept, rig)
    ]
    return tuple(layers), [OfChannel.MISPLACED(name=name) for name in wrong]


def _thermometers(
    step: Step, series: Series, interior: Interior | None, rig: Rig
) -> Iterator[Station]:
    assert rig.geometry  # the rig file guarantees it
    cut, nudge = rig.geometry.form.cut(), _NUDGE * rig.geometry.gap_thickness
    inside = series.touching([(step.point.elapsed_start, step.point.elapsed_end)])
    for name, channel in rig.with_role("interior").items():
        known = inside & np.isfinite(series.thermometers[name])
        if known.sum() < 2 or channel.position is None:
            continue
        read, depth = series.thermometers[name][known], channel.position
        if interior:
            to_go = float(interior.to_steady[name][known].mean())
            u_left = _LEFT * to_go
        else:
            trend = np.polyfit(series.time[known], read, 1)[0]
            to_go, u_left = 0.0, trend * _SLOWEST * rig.steady.window.value
        kelvin = float(read.mean())
        u = hypot(u_of_reading(channel, kelvin), u_left, read.std() / np.sqrt(len(read)))
        rise, deeper = cut.rise_at(np.array([depth.value, depth.value + nudge])).tolist()
        u_rise = (deeper - rise) / nudge * depth.u
        yield Station(name, depth.value, kelvin + to_go, u, depth.u, rise, u_rise)


def _is_possible(station: Station, step: Step) -> bool:
    cold, warm, kelvin = step.point.cold, step.point.warm, station.temperature
    ends = kelvin + np.array([-1, 1]) * _SIGMAS * station.u_temperature
    rises = [
        ((np.maximum(ends, cold) / cold) ** exponent - 1) / ((warm / cold) ** exponent - 1)
        for exponent in np.add(_POWERS, 1 + 1e-6)
    ]
    room = _SIGMAS * station.u_rise
    return bool(np.min(rises) - room < station.rise < np.max(rises) + room)


def _between(number: int, step: Step, stations: list[Station], rig: Rig) -> Iterator[Layer]:
    assert rig.geometry
    point = step.point
    difference = point.warm - point.cold
    u_cold, u_warm = (
        abs(point.shared_terms.get(wall, 0.0)) / point.k_eff * difference
        for wall in ("cold", "warm")
    )
    # The layer's own temperatures take the place of the walls' in the uncertainty of Q / S.
    of_heat = np.sqrt(
        max(point.u_k_eff**2 / point.k_eff**2 - (u_cold**2 + u_warm**2) / difference**2, 0)
    )
    cold = Station("cold wall", 0.0, point.cold, u_cold)
    warm = Station("warm wall", rig.geometry.gap_thickness, point.warm, u_warm, rise=1.0)
    by_depth = itertools.groupby(sorted(stations, key=lambda s: s.depth), key=lambda s: s.depth)
    in_order = [cold, *(_mean(list(group)) for _, group in by_depth), warm]
    for inner, outer in itertools.pairwise(in_order):
        rise, kelvins = outer.rise - inner.rise, outer.temperature - inner.temperature
        if kelvins > 0:
            k = point.k_eff * difference * rise / kelvins
            of_rise = hypot(inner.u_rise, outer.u_rise) / rise
            of_kelvins = hypot(inner.u_temperature, outer.u_temperature) / kelvins
            yield Layer(
                number, point.pressure, inner, outer, k, k * hypot(of_heat, of_rise, of_kelvins)
            )


def _mean(group: list[Station]) -> Station:
    """Of thermometers at one depth."""
    first, count = group[0], len(group)
    return Station(
        " and ".join(each.name for each in group),
        first.depth,
        sum(each.temperature for each in group) / count,
        hypot(*(each.u_temperature for each in group)) / count,
        hypot(*(each.u_depth for each in group)) / count,
        first.rise,
        hypot(*(each.u_rise for each in group)) / count,
    )
