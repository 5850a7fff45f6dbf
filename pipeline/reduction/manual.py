"""The point of a window that the user picked."""

import dataclasses

import numpy as np

from fits.arrays import FloatArray
from fits.messages import setting
from fits.readable import duration
from pipeline.reduction.analysis import Step, describe_step
from pipeline.reduction.events.event import Event
from pipeline.reduction.events.search import events_in_step
from pipeline.reduction.robust import runs
from pipeline.reduction.settling.estimate import Estimate
from pipeline.reduction.settling.noise import u_of_plain_mean
from pipeline.reduction.settling.step_method import is_settled
from pipeline.reduction.settling.step_signal import step_signal
from pipeline.reduction.signals.bins import FEWEST_BINS, bin_channels, bin_width
from pipeline.reduction.signals.readings import Readings
from pipeline.reduction.signals.series import Series, build_series
from pipeline.reduction.wording import Why
from rigs.errors import InputError
from rigs.files.rig import Rig

# Shares of a window: it lies within a step, and touches no other.
_WITHIN, _TOUCHES = 0.8, 0.02
_RARE = 2  # strays in a window


def manual_step(
    span: tuple[float, float],
    seconds: FloatArray,
    readings: dict[str, Readings],
    whole: Series,
    steps: list[Step],
    rig: Rig,
) -> Step:
    """The plain mean over a window, with what the automatic steps know about its transient."""
    rows = slice(
        int(np.searchsorted(seconds, span[0])),
        int(np.searchsorted(seconds, span[1], side="right")),
    )
    seconds = seconds[rows]
    excerpt = {name: channel[rows] for name, channel in readings.items()}
    width = min(bin_width(rig), max(seconds[-1] - seconds[0], 1e-6) / FEWEST_BINS)
    binned = bin_channels(seconds, excerpt, rig, width)
    series = build_series(binned, rig, whole=whole)
    stretch = slice(0, len(series.time))
    # The window has finer bins than the run, which may show strays of their own.
    known = series.touching(span for step in steps for span in step.masked)
    found = events_in_step(stretch, series, rig, np.zeros_like(known), known)
    events = [event for event in found if event.kind in ("refill", "stray")]
    if len(events) > _RARE:  # what keeps coming back is part of the boil-off
        events = [event for event in events if event.kind == "refill"]
    events += [Event.of("stray", series, start, stop - 1) for start, stop in runs(known)]
    signal = step_signal(stretch, series, events, rig)
    if signal is None or len(signal.bins) < 2:
        raise InputError(
            f"nothing usable is left between {duration(span[0])} and "
            f"{duration(span[1])} into the log, once refills and bad readings are masked."
        ).about(setting("windows"))
    own = {"noise": u_of_plain_mean(signal.blocks(series), signal.values), "transient": 0.0}
    estimate = Estimate("steps", "manual", None, signal, signal.bins, own)
    estimate = _with_transient(estimate, float(seconds[0]), float(seconds[-1]), steps, rig)
    return describe_step(estimate, series, rig)


def _with_transient(
    estimate: Estimate, start: float, end: float, steps: list[Step], rig: Rig
) -> Estimate:
    def overlap(step: Step) -> float:
        return max(min(end, step.end) - max(start, step.start), 0.0) / max(end - start, 1e-9)

    step = max(steps, key=overlap, default=None)
    if step is None or step.estimate.transient is None:
        return dataclasses.replace(estimate, reason=Why.WINDOW_TOO_SHORT())
    if overlap(step) < _WITHIN or sum(overlap(other) > _TOUCHES for other in steps) > 1:
        return dataclasses.replace(estimate, reason=Why.WINDOW_SPANS_CHANGE())
    remainder, u = step.estimate.transient.remainder(start, end)
    if start < step.estimate.transient.origin:  # before the fitted part, the data must speak
        mean = np.mean(estimate.signal.values) * estimate.signal.level / step.estimate.signal.level
        remainder = float(mean) - step.estimate.transient.limit
    u_transient = float(np.hypot(remainder, u)) * step.estimate.signal.level / estimate.signal.level
    settled = is_settled(remainder, u, rig.steady.tolerance.value)
    return dataclasses.replace(
        estimate,
        reason=None if settled else Why.WINDOW_TRANSIENT(remainder=remainder),
        own=estimate.own | {"transient": u_transient},
        remainder=remainder,
        u_remainder=u,
    )
