"""From a binned series to its steps and their points. `reduce` and the live views share this."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fits.arrays import BoolArray
from pipeline.reduction.point import Point, make_point
from pipeline.reduction.robust import runs
from pipeline.reduction.settling.drift import Drift
from pipeline.reduction.settling.step_signal import Track, track_stretch
from pipeline.reduction.settling.verdict import Verdict, judge_step
from pipeline.reduction.signals.series import Series
from pipeline.reduction.steps.controls import find_steps
from rigs.files.rig import Rig
from rigs.shape_factors import ShapeFactor

_REMEMBERED = 8  # steps; older ones were at pressures too different to tell how slow this one is


@dataclass(frozen=True)
class Step:
    """One step or manual window, with the evidence for its point. Times are in seconds."""

    start: float
    end: float
    point: Point
    masked: tuple[tuple[float, float], ...]  # refills and spikes
    ran_dry: bool
    overload_share: float  # of the boil-off readings in the point's window
    warm_spread: float  # K, in that window
    gauge_pinned: bool
    verdict: Verdict


def judge_steps(
    series: Series, rig: Rig, earlier: Sequence[Verdict] = ()
) -> list[tuple[slice, Verdict]]:
    """Each step's entries and verdict. `earlier` ones of the same run tell how slow the rig is."""
    found = [(each, track_stretch(each, series, rig)) for each in find_steps(series, rig)]
    verdicts, judged = list(earlier), []
    tracks = [verdict.track for verdict in earlier] + [track for _, track in found if track]
    for stretch, track in found:
        if track:
            expected = _expected_time_constant(track, verdicts[-_REMEMBERED:])
            drift = Drift.of(track, tracks, series, rig)
            verdicts.append(judge_step(track, series, rig, expected, drift))
            judged.append((stretch, verdicts[-1]))
    return judged


def _expected_time_constant(track: Track, earlier: Sequence[Verdict]) -> float:
    """The least that earlier steps suggest, s. Diffusion quickens in proportion to k_eff."""
    suggested = [
        verdict.transient.seen_time_constant * min(1.0, verdict.track.level / track.level)
        for verdict in earlier
        if verdict.transient and track.per_kelvin and verdict.track.per_kelvin
    ]
    return min(filter(None, suggested), default=0.0)


def describe_step(
    stretch: slice, verdict: Verdict, series: Series, rig: Rig, shape: ShapeFactor | None
) -> Step:
    """The step's point, and what the warnings and figures need of it."""
    first, last = series.first[stretch], series.last[stretch]
    masked = np.zeros(len(first), bool)
    masked[verdict.track.masked - stretch.start] = True
    return Step(
        start=float(first[0]),
        end=float(last[-1]),
        point=make_point(verdict, series, rig, shape),
        masked=tuple((float(first[a]), float(last[b - 1])) for a, b in runs(masked)),
        ran_dry=verdict.track.ran_dry,
        overload_share=float(series.overload_share[verdict.window].mean()),
        warm_spread=float(np.median(series.warm_spread[verdict.window])),
        gauge_pinned=bool(series.gauge.pinned[verdict.window].all()),
        verdict=verdict,
    )


def masked_entries(series: Series, steps: Sequence[Step]) -> BoolArray:
    """The entries of a series that lie in any step's refills and spikes."""
    masked = np.zeros(len(series.time), bool)
    for start, end in (span for step in steps for span in step.masked):
        masked |= (series.last >= start) & (series.first <= end)
    return masked
