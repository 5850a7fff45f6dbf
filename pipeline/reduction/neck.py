"""How well the boil-off cools the vent, from the thermometers on it.

One Nusselt number is fitted to the whole run. Its prior is that of developed laminar flow.
"""

import dataclasses
from math import exp, hypot

import numpy as np

from fits.arrays import FloatArray
from pipeline.reduction.budget import u_of_reading
from pipeline.reduction.signals.series import Series
from pipeline.reduction.wording import OfChannel
from rigs.files.rig import Rig
from rigs.path_heats import vent_temperature
from rigs.vent_tube import LAMINAR, U_LOG_NUSSELT

_MOST_BLOCKS, _CALM = 60, 0.15  # and the most that the flow moves within one, relative
_OWN, _COMMON = 0.5, 1.0  # K: what the tube's model misses in each block, and in all alike
_VARIES = 0.05  # in ln Nu: a real tube's changes a little with the flow
_ROUNDS, _NUDGE, _FARTHEST = 6, 0.02, 1.4  # the last two are in ln Nu
_CONTRADICTION = 9.0  # in χ² for each block


def with_vent_cooling(series: Series, rig: Rig) -> Series:
    """With the flow that cools the vent, and what the log tells of its Nusselt number."""
    if rig.vent_path is None:
        return series
    series = series.changed(rig, vent_flow=np.maximum(series.calm_flow, 0.0))
    if not (blocks := _calm_blocks(series, rig)):
        return series
    log_ratio, u, misfit = _fitted(blocks, rig)
    if misfit > _CONTRADICTION or abs(log_ratio) >= _FARTHEST:
        doubt = OfChannel.NECK_MISFIT(names=list(blocks))
        return dataclasses.replace(series, messages=(*series.messages, doubt))
    series = series.changed(rig, nusselt=np.full(len(series.time), LAMINAR * exp(log_ratio)))
    return dataclasses.replace(series, u_log_nusselt=hypot(u * max(misfit, 1) ** 0.5, _VARIES))


def _calm_blocks(series: Series, rig: Rig) -> dict[str, FloatArray]:
    """For each thermometer, rows of its temperature, the flow and the two boundaries."""
    window = series.bins_in(rig.steady.window.value, at_least=3)
    count = max(window, len(series.time) // _MOST_BLOCKS)
    state, found = series.conditions, {}
    for name in rig.with_role("neck"):
        rows = np.array(
            [series.thermometers[name], state.vent_flow, state.warm, series.balance.cold]
        )
        rows = rows[:, window:]  # the tube itself cools down at first
        blocks = rows[:, rows.shape[1] % count :].reshape(4, -1, count)
        blocks = blocks[:, np.isfinite(blocks).all(axis=(0, 2))]
        is_calm = np.ptp(blocks[1], axis=1) < _CALM * np.median(blocks[1], axis=1)
        if is_calm.any():
            found[name] = blocks[:, is_calm].mean(axis=2)
    return found


def _fitted(blocks: dict[str, FloatArray], rig: Rig) -> tuple[float, float, float]:
    """``ln(Nu / LAMINAR)`` by Gauss and Newton, its uncertainty, and χ² for each block."""
    from scipy.linalg import block_diag

    def misses(name: str, log_ratio: float, moved: float = 0.0) -> FloatArray:
        position, (read, flow, warm, cold) = rig.channels[name].position, blocks[name]
        assert position  # the rig file guarantees it
        at = position.moved(moved).value
        model = vent_temperature(rig, at, flow, warm, cold, LAMINAR * exp(log_ratio))
        return np.asarray(read - model)

    def covariance(name: str) -> FloatArray:
        placing = misses(name, 0.0, 1.0) - misses(name, 0.0)
        common = hypot(_COMMON, u_of_reading(rig.channels[name], float(blocks[name][0].mean())))
        return np.asarray(np.outer(placing, placing) + common**2 + _OWN**2 * np.eye(len(placing)))

    precision, log_ratio = np.linalg.inv(block_diag(*map(covariance, blocks))), 0.0
    for _ in range(_ROUNDS):
        miss, nudged = (
            np.concatenate([misses(name, log_ratio + by) for name in blocks]) for by in (0, _NUDGE)
        )
        slope = (miss - nudged) / _NUDGE
        variance = 1 / (slope @ precision @ slope + U_LOG_NUSSELT**-2)
        step = variance * (slope @ precision @ miss - log_ratio / U_LOG_NUSSELT**2)
        log_ratio = float(np.clip(log_ratio + step, -_FARTHEST, _FARTHEST))
    return log_ratio, float(variance**0.5), float(miss @ precision @ miss / len(miss))
