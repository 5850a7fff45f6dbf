"""The boil-off meter's gain, from steps of a heater in the liquid.

While the gap's pressure and walls are held, the metered heat follows

``Q_metered(t) = response · P(t) + a · Σ ΔP_j exp(−(t − t_j)/τ) + background(t)``

P is the heater's power, and the sum is the liquid's lag behind each change of it. The background,
which is all other heat, is a polynomial in time. Neither its degree nor τ is known, so the response
is averaged over both by their evidence (BIC), and their disagreement is part of its uncertainty.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import exp, hypot, log

import numpy as np

from fits.arrays import FloatArray, IntArray
from fits.messages import Message
from pipeline.reduction.budget import flow_errors, u_of_reading
from pipeline.reduction.settling.step_signal import StepSignal
from pipeline.reduction.signals.series import Series
from pipeline.reduction.wording import OfChannel
from rigs.files.rig import Rig

_SAME_PRESSURE, _SAME_WALL = 0.08, 1.5  # relative, and K: less is not told from wandering
_SMALLEST_STEP = 0.02  # of the metered heat; a heater's own regulation moves by less
_USED = 3 / 4  # of a step; its start holds the switching, and lags too fast to model
_BLOCKS = 6  # in a step: long enough to average the noise's memory, enough to show a slope
_DEGREES = range(5)
_NEXT_DEGREE = 1 / 3  # how likely each is beside the one below, as the conditions are held
_LAGS = np.geomspace(1 / 16, 1 / 2, 7)  # of a step; a slower lag cannot be told from a drift
_UNSEEN_LAG = 1 / 2  # of the lag that outlasts a step: a real one has several time constants
_MOST_MEMORY = 0.8  # correlation of neighbouring residuals; beyond it the estimate is unstable
_CONTRADICTION = 3.0  # standard uncertainties
PLAUSIBLE_RESPONSE = (0.5, 2.0)  # outside it, a unit or a role is wrong, and not a gain


@dataclass(frozen=True)
class HeaterStep:
    """The part of one step that was used. Times are seconds from the first row, and heats W."""

    start: float
    end: float
    power: float
    metered: float  # above the fitted background, and without the lag
    u_metered: float


@dataclass(frozen=True)
class HeaterCalibration:
    """What heater steps say of the channel that measures the boil-off."""

    response: float  # metered heat over electrical heat, under the rig's own `gain`
    u_fit: float  # of the response: noise, drift, lag and bursts
    u_power: float  # of the response: the heater's declared uncertainty
    meter: str  # that the steps rest on most
    rig_gain: float
    highest_flow: float  # kg/s, as metered
    steps: tuple[HeaterStep, ...]

    @property
    def u_response(self) -> float:
        return hypot(self.u_fit, self.u_power)

    @property
    def gain(self) -> float:
        """The channel's `gain` that makes the two heats agree."""
        return self.rig_gain / self.response

    @property
    def u_gain(self) -> float:
        return abs(self.gain * self.u_response / self.response)


@dataclass(frozen=True)
class _Solution:
    """Of one degree and one lag. The residuals are in units of each block's weight."""

    response: float
    variance: float  # of the response, for residuals of unit variance
    residuals: FloatArray
    unknowns: int
    prior: float  # its probability before the data are seen, to a factor
    unfinished: float  # the share of a change that its lag leaves at a step's end


def fit_heater_steps(
    signals: Sequence[StepSignal], series: Series, rig: Rig
) -> HeaterCalibration | None:
    """The calibration from a run's steps; None unless the heater was stepped with all else held."""
    groups = [_used_bins(group) for group in _held_groups(signals, series) if len(group) > 1]
    if not groups:
        return None
    steps = [bins for group in groups for bins in group]
    blocks = [block for bins in steps for block in np.array_split(bins, _BLOCKS)]
    group_of = np.repeat(np.arange(len(groups)), [len(group) * _BLOCKS for group in groups])

    def means(values: FloatArray) -> FloatArray:
        return np.array([values[block].mean() for block in blocks])

    metered, power = means(series.balance.metered), means(series.conditions.heater)

    def known_heats(**state: FloatArray) -> FloatArray:
        """With those of the weather, the level and the vent, which the meter sees as it does P."""
        corrections = series.changed(rig, **state).balance.corrections
        return power - means(corrections["barometric"] + corrections["parasitic"])

    # Noise is partly a share of the flow and partly fixed, and falls with a block's length.
    weights = np.sqrt([len(block) for block in blocks]) / (abs(metered) + abs(metered).mean())
    length = float(np.median([np.ptp(series.time[bins]) for bins in steps])) / _USED
    lags = {share: [means(_lag(series, share * length))] for share in _LAGS.tolist()}
    lags[0.0] = []

    def fitted(known: FloatArray) -> tuple[float, float, FloatArray, float]:
        solutions = []
        for degree in _DEGREES:
            background = _background(means(series.time), group_of, degree)
            for share, lag in lags.items():
                design = np.column_stack([known, *lag, *background]) * weights[:, None]
                if design.shape[1] <= len(blocks) / 2:
                    solutions.append(_solve(design, metered * weights, degree, share))
        return _averaged(solutions)

    response, u_fit, residuals, noise = fitted(known_heats())
    if rig.vent_path and response > 0:  # it is cooled by the true flow, and not by the metered one
        flow, nusselt = series.conditions.vent_flow / response, series.conditions.nusselt
        response, u_fit, residuals, noise = fitted(known_heats(vent_flow=flow))
        cooler = fitted(known_heats(vent_flow=flow, nusselt=nusselt * exp(series.u_log_nusselt)))
        u_fit = hypot(u_fit, cooler[0] - response)
    of_gas = means(series.withheld.u_at(series.time)), means(series.in_doubt.at(series.time))
    u_fit = hypot(u_fit, *(response * share.mean() for share in of_gas))

    # A fixed uncertainty of the power may be an error at one end of the range and not the other.
    heaters = [each for each in rig.with_role("heater").values() if each.constant is None]
    span = float(np.ptp(power))
    u_power = abs(response) * max(u_of_reading(each, span) for each in heaters) / span
    by_step = (np.reshape(each, (-1, _BLOCKS)) for each in (power, residuals / weights, weights))
    flows, meter, corrected = means(series.conditions.mass_flow), rig.rate_channel, 1.0
    if series.meters:
        meter = series.meters.in_use(series.first[steps[0][0]], series.last[steps[-1][-1]])[0]
        corrected = series.meters.correction(meter, float(flows.mean()))
    return HeaterCalibration(
        response=response,
        u_fit=u_fit,
        u_power=u_power,
        meter=meter,
        rig_gain=rig.channels[meter].gain * corrected,
        highest_flow=float(flows.max()),
        steps=tuple(
            HeaterStep(
                start=float(series.first[bins[0]]),
                end=float(series.last[bins[-1]]),
                power=float(powers.mean()),
                metered=float(response * powers.mean() + misses.mean()),
                u_metered=noise / float(np.linalg.norm(own_weights)),
            )
            for bins, powers, misses, own_weights in zip(steps, *by_step, strict=True)
        ),
    )


def heater_messages(signals: Sequence[StepSignal], series: Series, rig: Rig) -> tuple[Message, ...]:
    """Whether heater steps contradict the rig, beyond their uncertainty and its meter's."""
    if (found := fit_heater_steps(signals, series, rig)) is None:
        return ()
    flow = found.highest_flow
    errors = flow_errors(flow, (found.steps[0].start, found.steps[-1].end), series, rig)
    declared = hypot(*errors.values()) / abs(flow) if flow else 0.0
    allowed = max(_CONTRADICTION * hypot(found.u_response, declared), rig.steady.tolerance.value)
    if abs(found.response - 1) <= allowed:
        return ()
    facts = {"name": found.meter, "response": found.response, "u": found.u_response}
    if not PLAUSIBLE_RESPONSE[0] < found.response < PLAUSIBLE_RESPONSE[1]:
        return (OfChannel.HEATER_UNSEEN(**facts),)
    side = "low" if found.response < 1 else "high"
    return (
        OfChannel.HEATER_GAIN(**facts, off=abs(found.response - 1), side=side, gain=found.gain),
    )


def _held_groups(signals: Sequence[StepSignal], series: Series) -> Iterator[list[StepSignal]]:
    """Runs of steps between which only the heater changed."""
    group: list[StepSignal] = []
    for signal in signals if series.sensors["heater"] else ():
        if len(signal.bins) * _USED < _BLOCKS:
            continue
        if group and not _only_heater_changed(group[-1], signal, series):
            yield group
            group = []
        group.append(signal)
    yield group


def _only_heater_changed(before: StepSignal, after: StepSignal, series: Series) -> bool:
    edge = max(before.window // 3, 1)
    sides = before.bins[-edge:], after.bins[:edge]
    heats = [float(np.median(series.conditions.heater[each.bins])) for each in (before, after)]
    walls = [float(series.mean_conditions(side).warm[0]) for side in sides]
    pressures = [series.mean_pressure(side) for side in sides]
    if np.isnan(pressures).any():  # as of a gauge that was only noted now and then
        pressures = [series.mean_pressure(each.bins) for each in (before, after)]
    digit = series.gauge.resolution * 1.5  # so that one digit of a coarse gauge is no change
    # A channel that is not logged gives NaN, and so counts as held.
    return (
        abs(heats[1] - heats[0]) > _SMALLEST_STEP * abs(series.balance.metered[sides[0]].mean())
        and not abs(walls[1] - walls[0]) > _SAME_WALL
        and not abs(pressures[1] - pressures[0]) > _SAME_PRESSURE * pressures[0] + digit
    )


def _used_bins(group: Sequence[StepSignal]) -> list[IntArray]:
    """The first step may hold a whole cool-down, so it gives no more than the others do."""
    counts = [round(_USED * len(signal.bins)) for signal in group]
    counts[0] = min(counts[0], round(float(np.median(counts[1:]))))
    return [signal.bins[-count:] for signal, count in zip(group, counts, strict=True)]


def _lag(series: Series, time_constant: float) -> FloatArray:
    """``Σ ΔP_j exp(−(t − t_j)/τ)`` at each bin, W."""
    known = ~np.isnan(series.conditions.heater)
    changes = np.diff(np.interp(series.time, series.time[known], series.conditions.heater[known]))
    decays = np.exp(-np.diff(series.time) / time_constant)
    lag = [0.0]
    for change, decay in zip(changes.tolist(), decays.tolist(), strict=True):
        lag.append((lag[-1] + change) * decay)
    return np.array(lag)


def _background(time: FloatArray, group_of: IntArray, degree: int) -> list[FloatArray]:
    """The powers of time, for each group by itself."""
    columns = []
    for inside in (group_of == group for group in np.unique(group_of)):
        scaled = (time - time[inside].mean()) / np.ptp(time[inside])
        columns += [inside * scaled**exponent for exponent in range(degree + 1)]
    return columns


def _solve(design: FloatArray, metered: FloatArray, degree: int, lag: float) -> _Solution:
    """`lag` is τ over a step's length, or 0. The response's column is first, and any lag's next."""
    inverse = np.linalg.pinv(design)
    fitted = inverse @ metered
    return _Solution(
        response=fitted[0],
        variance=inverse[0] @ inverse[0],
        residuals=metered - design @ fitted,
        unknowns=len(fitted),
        prior=_NEXT_DEGREE**degree / (len(_LAGS) if lag else 1),
        unfinished=fitted[1] * exp(-1 / lag) if lag else 0.0,
    )


def _averaged(solutions: Sequence[_Solution]) -> tuple[float, float, FloatArray, float]:
    """The response and its uncertainty, the blocks' residuals, and the noise of those."""
    residuals = np.array([each.residuals for each in solutions])
    unknowns = np.array([each.unknowns for each in solutions])
    squares = np.maximum((residuals**2).sum(axis=1), np.finfo(float).tiny)
    count, best = residuals.shape[1], int(squares.argmin())
    # Residuals that hang together, as a bent meter's do, count as fewer. Fitting hides about
    # one part in `count` of their correlation for each unknown.
    memory = residuals[best, 1:] @ residuals[best, :-1] / squares[best] + unknowns[best] / count
    memory = float(np.clip(memory, 0.0, _MOST_MEMORY))
    inflation = (1 + memory) / (1 - memory)
    independent = max(count / inflation, 2.0)
    criterion = independent * np.log(squares) + unknowns * log(count)
    shares = np.exp((criterion.min() - criterion) / 2) * [each.prior for each in solutions]
    shares /= shares.sum()
    noise = inflation * squares / (count - unknowns)
    responses = np.array([each.response for each in solutions])
    variances = noise * np.array([each.variance for each in solutions])
    variances += np.array([_UNSEEN_LAG * each.unfinished for each in solutions]) ** 2
    response = float(shares @ responses)
    # No model is quite true, so the evidence counts half in ruling the others out.
    doubts = np.sqrt(shares) / np.sqrt(shares).sum()
    u = float(np.sqrt(doubts @ (variances + (responses - response) ** 2)))
    return response, u, shares @ residuals, float(np.sqrt(shares @ noise))
