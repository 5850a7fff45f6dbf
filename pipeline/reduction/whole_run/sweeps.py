"""Windows for a pressure that never holds, as in a slow leak."""

from collections.abc import Sequence

import numpy as np

from fits.arrays import BoolArray, FloatArray
from pipeline.reduction.events.event import Event
from pipeline.reduction.robust import runs
from pipeline.reduction.settling.estimate import Estimate
from pipeline.reduction.settling.step_signal import StepSignal, step_signal
from pipeline.reduction.signals.series import Series
from rigs.files.rig import Rig

_HALF_DECADE = np.log(10) / 2
_SWEPT = 0.3  # of a half decade, to each side of a point; a step that creeps moves by less


def swept_windows(
    steps: Sequence[Estimate],
    log_pressure: FloatArray,
    usable: BoolArray,
    series: Series,
    events: Sequence[Event],
    rig: Rig,
) -> list[StepSignal]:
    """One wherever the pressure passes slowly through a half decade, in Pa, where no step ends."""
    time, window = series.time, rig.steady.window.value
    halves, found = log_pressure / _HALF_DECADE, []
    nearest = np.round(halves)
    for level in np.unique(nearest):
        for start, stop in runs(nearest == level):
            middle = start + int(np.argmin(np.abs(halves[start:stop] - level)))
            ends = halves[start] - level, halves[stop - 1] - level
            is_slow = min(time[middle] - time[start], time[stop - 1] - time[middle]) >= window / 2
            is_through = ends[0] * ends[1] < 0 and min(map(abs, ends)) > _SWEPT
            has_point = any(start <= step.window[-1] < stop for step in steps)
            calm = start + np.flatnonzero(usable[start:stop])
            if is_slow and is_through and calm.size and not has_point:
                near = calm[np.argsort(np.abs(calm - middle))[: series.bins_in(window)]]
                stretch = slice(min(int(near.min()), middle), max(int(near.max()), middle) + 1)
                found.append(step_signal(stretch, series, events, rig))
    return [signal for signal in found if signal]
