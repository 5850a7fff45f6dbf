"""From a binned series to its steps and their points. `reduce` and the live views share this."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pipeline.reduction.points import Point, make_point
from pipeline.reduction.robust import BoolArray, runs
from pipeline.reduction.series import Series
from pipeline.reduction.settling import Verdict, judge_step, track_stretch
from pipeline.reduction.steps import find_steps
from rigs.rig import Rig
from rigs.shape_factors import ShapeFactor


@dataclass(frozen=True)
class Step:
    """One step or manual window, with the evidence for its point. Times are in seconds."""

    start: float
    end: float
    point: Point
    masked: tuple[tuple[float, float], ...]  # refills and spikes
    ran_dry: bool
    overload_share: float  # of the boil-off readings in the point's window
    verdict: Verdict


def analyse(series: Series, rig: Rig, shape: ShapeFactor | None) -> list[Step]:
    steps = []
    for stretch in find_steps(series, rig):
        if track := track_stretch(stretch, series, rig):
            steps.append(describe_step(stretch, judge_step(track, series, rig), series, rig, shape))
    return steps


def describe_step(
    stretch: slice, verdict: Verdict, series: Series, rig: Rig, shape: ShapeFactor | None
) -> Step:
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
        verdict=verdict,
    )


def masked_entries(series: Series, steps: Sequence[Step]) -> BoolArray:
    masked = np.zeros(len(series.time), bool)
    for start, end in (span for step in steps for span in step.masked):
        masked |= (series.last >= start) & (series.first <= end)
    return masked
