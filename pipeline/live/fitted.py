"""The conduction fit of a growing run, at a cost that does not grow with it.

It is made to the last two days, and the longer the log that it takes, the less often.
"""

from collections.abc import Sequence

from fits.messages import Message
from pipeline.reduction.analysis import Step, describe_step, own_estimates, with_fit
from pipeline.reduction.choice import choose
from pipeline.reduction.events.search import Course
from pipeline.reduction.whole_run.run_method import estimate_run
from pipeline.reduction.wording import OfRunFit
from rigs.files.rig import Rig

REMEMBERED = 48 * 3600.0  # s
_SOONEST, _FITS_IN_A_LOG = 300.0, 200  # s between fits, and how many in the log's length at most
_LEAD_IN = 3  # steady windows


class LiveFit:
    """`steps` have the fit's estimates. Times are the run's `elapsed`, s."""

    def __init__(self, rig: Rig) -> None:
        self._rig = rig
        self.steps: list[Step] = []
        self.messages: list[Message] = []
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

    def refit(self, course: Course) -> None:
        series = course.series
        start, now, rig = float(series.first[0]), float(series.last[-1]), self._rig
        self._due = now + max(_SOONEST, (now - start) / _FITS_IN_A_LOG)
        run = estimate_run(own_estimates(course, rig), series, course.events, rig)
        estimates, series, _ = with_fit(run.estimates, series, run.fit, rig)
        fitted = [describe_step(estimate, series, rig) for estimate in estimates]
        # A step that the cut went through keeps the point that it had, unless it is still going.
        lead_in = _LEAD_IN * rig.steady.window.value
        older = [step for step in self.steps if start and step.end <= start + lead_in + _SOONEST]
        self.steps = older + [step for step in fitted if not _beside(step, older)]
        self.messages = [each for each in run.messages if each.code is not OfRunFit.TOO_LITTLE]

    def chosen(self, own: Sequence[Step]) -> list[Step]:
        """Each of the step method's steps or the fit's, as `choose` has it, and the swept ones."""
        tolerance, steps = self._rig.steady.tolerance.value, []
        for step in own:
            fitted = _beside(step, self.steps)
            best = choose(step.estimate, fitted[-1].estimate if fitted else None, tolerance)
            steps += [step] if best is step.estimate else fitted[-1:]
        kept = {id(step): step for step in steps}
        replaced = {id(each) for step in own for each in _beside(step, self.steps)[-1:]}
        swept = [step for step in self.steps if id(step) not in replaced]
        return sorted([*kept.values(), *swept], key=lambda step: step.end)


def _beside(step: Step, others: Sequence[Step]) -> list[Step]:
    """Those that overlap it."""
    return [other for other in others if step.start < other.end and other.start < step.end]
