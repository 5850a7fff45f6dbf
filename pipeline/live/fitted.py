"""The conduction fit of a growing run, at a cost that does not grow with it.

It is made to the last two days, and the longer the log that it takes, the less often.
"""

from collections.abc import Sequence

from pipeline.reduction.analysis import Step, describe_step, judge_steps
from pipeline.reduction.findings import Finding
from pipeline.reduction.signals.series import Series
from pipeline.reduction.whole_run.judging import judge_whole_run
from rigs.files.rig import Rig

REMEMBERED = 48 * 3600.0  # s
_SOONEST, _FITS_IN_A_LOG = 300.0, 200  # s between fits, and how many in the log's length at most
_LEAD_IN = 3  # steady windows


class LiveFit:
    """`steps` are those whose points are from the fit. Times are the run's `elapsed`, s."""

    def __init__(self, rig: Rig) -> None:
        self._rig = rig
        self.steps: list[Step] = []
        self.findings: tuple[Finding, ...] = ()
        self._due = 0.0

    def is_due(self, now: float) -> bool:
        return now >= self._due

    def forget(self, stretches: Sequence[tuple[float, float]]) -> None:
        """Drop the steps that these touch, and fit again at once."""
        self._due = 0.0
        self.steps = [
            step
            for step in self.steps
            if not any(start <= step.end and step.start <= end for start, end in stretches)
        ]

    def start(self, now: float, finished: Sequence[Step]) -> float:
        """Where the next fit begins: late in a step, as the fit must guess what came before."""
        if now < REMEMBERED:
            return 0.0
        lead_in = _LEAD_IN * self._rig.steady.window.value
        late = (step.end - lead_in for step in finished if step.end - lead_in > now - REMEMBERED)
        return next(late, now - REMEMBERED)

    def refit(self, series: Series) -> None:
        start, now, rig = float(series.first[0]), float(series.last[-1]), self._rig
        self._due = now + max(_SOONEST, (now - start) / _FITS_IN_A_LOG)
        whole = judge_whole_run(judge_steps(series, rig), series, rig)
        fitted = [
            describe_step(stretch, verdict, series, rig, rig.shape_factor)
            for stretch, verdict in whole.judged
            if verdict.is_fitted
        ]
        # A step that the cut went through keeps the point that it had, unless it is still going.
        lead_in = _LEAD_IN * rig.steady.window.value
        older = [step for step in self.steps if start and step.end <= start + lead_in + _SOONEST]
        self.steps, self.findings = merged(older, fitted), whole.findings


def merged(preferred: Sequence[Step], others: Sequence[Step]) -> list[Step]:
    """The preferred steps, and those of the others that overlap none of them, in order."""
    apart = [
        other
        for other in others
        if not any(step.start < other.end and other.start < step.end for step in preferred)
    ]
    return sorted([*preferred, *apart], key=lambda step: step.end)
