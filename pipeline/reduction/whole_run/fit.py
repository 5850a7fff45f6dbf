"""The fit of the conduction to a log, and its test of itself.

The search runs on a coarse mesh. After a first rough round, a fine mesh with half the time steps
is solved once, and the difference of the two is added to the coarse one from then on.
"""

from dataclasses import dataclass
from operator import itemgetter

import numpy as np

from fits.arrays import BoolArray, FloatArray
from pipeline.reduction.events.strays import follows
from pipeline.reduction.signals.series import Series
from pipeline.reduction.vent import VentDrop
from pipeline.reduction.weather import weather_heat
from pipeline.reduction.whole_run.bursts import Bursts
from pipeline.reduction.whole_run.conductivity import ConductivityModel
from pipeline.reduction.whole_run.errors import Averages, ErrorKind, Heats, resized
from pipeline.reduction.whole_run.gap import GapStage
from pipeline.reduction.whole_run.history import boundary_history
from pipeline.reduction.whole_run.late_gas import delayed_rates, late_heats
from pipeline.reduction.whole_run.misfits import Misfit, worst_misfit
from pipeline.reduction.whole_run.model import RunModel
from pipeline.reduction.whole_run.search import Observed, Solution, search
from pipeline.reduction.whole_run.thermometers import Interior, Thermometers
from pipeline.reduction.whole_run.vessel import VesselStage, liquid_mass
from rigs.conduction.mesh import gap_mesh
from rigs.files.rig import Rig

_COARSE, _FINE = 3, 5  # cells across the gap
_AGES = (60.0, 3600.0, 4 * 3600.0, 30 * 3600.0)  # s since the fill, tried for the first guess
_ROUGH = 0.02  # the relative error of each average in the first round, which finds the valley
_MOST_STARTS = 3
_MOST_ROUNDS, _SETTLED = 4, 10.0  # the last round is one that moves the fit by less than this χ²
_TIMING = 0.5  # of the time between bins: how well a change is dated
_RIPPLE_BELIEF, _LARGEST_RIPPLE = 2, 10
_LONGEST_LAG = 1800.0  # s; with a longer one, the gauge does not tell the pressure in the powder
_DOUBTFUL = 2.8  # standard deviations
_NO_STORE = np.log(100.0)  # ρc, J/m³/K, of an empty gap or MLI: tried for the first guess too
# Gas that sticks frees about as much heat, for each e-fold of pressure, as warms the insulation by
# this many kelvin. Pumping takes it off more slowly, and so with more left when a step ends.
_STICKING, _LEAVING = 0.1, 0.3
_PUMPED = 0.5  # in ln P, below the highest pressure so far
_MIXING = (2 * 3600.0, 5 * 3600.0)  # s, in which stratified liquid may follow its surface
_RULED_OUT = 16.0  # in χ², four standard deviations
_SWELLING = 0.5  # of the barometric term: warmed liquid swells, which some level gauges see


@dataclass(frozen=True)
class RunFit:
    """The best parameters, and how the heat into the liquid follows from them."""

    model: RunModel
    parameters: FloatArray
    covariances: dict[str, FloatArray]  # of the parameters, by the term of the budget
    heat: FloatArray  # W, at each bin of the series
    derivatives: FloatArray  # of that heat
    used: BoolArray  # the bins that it was fitted to
    worst: Misfit
    is_plausible: bool  # in the gas's lag, and in the sizes of its errors
    longest_lag: float  # s, of the gas, at any of the run's pressures
    largest_pull: float  # of a parameter from its prior, in standard deviations
    late_gas: float  # the size of that error, over its usual one
    bursts: Bursts | None  # if the liquid has any
    interior: Interior | None  # if the insulation has thermometers

    @property
    def vent_drop(self) -> VentDrop | None:
        own, covariance = self.model.of_vessel, np.sum(list(self.covariances.values()), axis=0)
        return self.model.vessel.drop(self.parameters[own], covariance[own, own])

    @property
    def doubt(self) -> float:
        """The worse of its misfit and its largest pull, in standard deviations."""
        return max(self.worst.sigmas, self.largest_pull)

    @property
    def in_doubt(self) -> bool:
        return self.doubt > _DOUBTFUL


class RunFitter:
    """A log and its models.

    The fit starts from the `usable` bins. Later rounds take any `allowed` one that follows the
    model, as a step's smooth course cannot tell a spike from a fast transient as well as that can.
    """

    def __init__(
        self,
        series: Series,
        rig: Rig,
        log_pressure: FloatArray,
        usable: BoolArray,
        allowed: BoolArray,
        is_moving: bool,
    ) -> None:
        assert rig.geometry and rig.shape_factor
        self._series, self._weather = series, _uncorrected_weather(series, rig)
        self._rig, self._usable, self._allowed = rig, usable, allowed
        self._window = series.bins_in(rig.steady.window.value, at_least=3)
        balance, size = series.balance, rig.shape_factor.value
        self._data, self._log_pressure = balance.heat, log_pressure
        # Noise is a share of the whole boil-off, of which the insulation's heat may be a part.
        self._other_heat = max(float(np.median((balance.vented - balance.heat)[usable])), 0.0)
        self._smooth = self._smoothed(usable)
        history = boundary_history(series, log_pressure)
        apparent_k = self._smooth / (size * balance.temperature_difference)
        self._material = ConductivityModel(
            log_pressure[usable], apparent_k[usable], float(history.walls.mean())
        )
        rough, fine = (gap_mesh(rig.geometry.form.elements(n), size) for n in (_COARSE, _FINE))
        coarse = GapStage(self._material, history, rough)
        self._fine = GapStage(self._material, history.halved(), fine)
        calm = self._smoothed(usable | (allowed & ~np.logical_or.accumulate(usable)))
        vessel = VesselStage(series, rig, calm, int(np.argmax(allowed)), is_moving)
        self._model = RunModel(coarse, vessel, series.time)

    def _smoothed(self, usable: BoolArray) -> FloatArray:
        time, heat = self._series.time, self._data[usable]
        heat = self._series.smoothed(heat, self._window if self._series.from_inventory else 5)
        positive = np.maximum(heat, np.median(np.abs(heat)) / 100)
        return np.asarray(np.interp(time, time[usable], positive))

    def fit(self, is_refill: BoolArray) -> RunFit:
        usable, allowed = self._usable, self._allowed
        series, model = self._series, self._model
        averages = Averages(series, usable, self._smooth + self._other_heat, model.gap.time)
        parameters = self._rough_fit(averages)
        model.refine(self._fine, parameters)
        starts = self._either_lag(parameters)
        vent_lag = max(map(self._vent_lag, starts))  # the longest that is still possible
        for number in range(_MOST_ROUNDS):
            heat = model.heat(parameters)
            bursts = self._bursts(parameters, is_refill | ~allowed)
            if bursts and not number and not series.vent_drop:
                model.expect_vessel_lag(bursts.vent_lag)
            used = allowed & self._follows(heat, bursts, usable)
            averages = Averages(series, used, heat + self._other_heat, model.gap.time)
            slopes = averages.of(model.derivatives(parameters))
            # The misfit of the priors' centres, if the model were linear.
            misfit = averages.of(self._data - heat) + slopes @ (parameters - model.centre)
            heats = self._heats(parameters, used, bursts, vent_lag)
            kinds = averages.error_kinds(heats, self._weather)
            kinds, spread = self._resized(kinds, slopes, misfit)
            noise = np.sum([kind.covariance for kind in kinds.values()], axis=0)
            has_usual_errors = not any(kind.is_exceeded for kind in kinds.values())
            if number and not has_usual_errors:  # more rounds would not mend that
                break
            flow = self._observed(averages, noise)
            found = [search(start, flow, model.centre, spread) for start in starts]
            least, parameters = min(found, key=itemgetter(0))
            if len(found) > 1:
                vent_lag = max(
                    self._vent_lag(at) for cost, at in found if cost < least + _RULED_OUT
                )
            starts = [parameters]
            moved = averages.of(model.heat(parameters) - heat)
            if moved @ np.linalg.solve(noise, moved) < _SETTLED and len(found) == 1:
                break

        observed, interior = self._observed(averages, noise), None
        solution = Solution.at(parameters, observed, model.centre, spread)
        worst = worst_misfit(averages.time, solution.residual, solution.pull, solution.left)
        largest_pull = float(np.abs((parameters - model.centre) / spread).max())
        if self._rig.with_role("interior") and has_usual_errors:
            thermometers = Thermometers(series, self._rig, model, self._fine, parameters)
            parameters, observed, interior = thermometers.fit(
                parameters, observed, spread, allowed, self._log_pressure
            )
            solution = Solution.at(parameters, observed, model.centre, spread)
        named = ConductivityModel.named(parameters)
        log_lags = named["log_lag"] + named["lag_trend"] * self._log_pressure
        return RunFit(
            model=model,
            parameters=parameters,
            covariances=_covariances(solution, observed, kinds),
            heat=model.heat(parameters),
            derivatives=model.derivatives(parameters),
            used=used,
            worst=worst,
            is_plausible=has_usual_errors and np.exp(named["log_lag"]) < _LONGEST_LAG,
            longest_lag=float(np.exp(log_lags.max())),
            largest_pull=largest_pull,
            late_gas=kinds["late gas"].variance ** 0.5,
            bursts=self._bursts(parameters, is_refill | ~allowed),
            interior=interior,
        )

    def _bursts(self, parameters: FloatArray, is_unseen: BoolArray) -> Bursts | None:
        series, model = self._series, self._model
        if not series.withheld.value.any():
            return None
        return Bursts(model.heat(parameters), series, is_unseen, self._window)

    def _follows(self, heat: FloatArray, bursts: Bursts | None, usable: BoolArray) -> BoolArray:
        if self._series.from_inventory:  # whose bins are mostly noise
            return usable & ~bursts.is_burst if bursts else usable
        ratio = (self._data + self._other_heat) / (heat + self._other_heat)
        if bursts:
            ratio = np.where(bursts.is_burst, np.nan, ratio - bursts.tails())
        return follows(ratio, self._window)

    def _rough_fit(self, averages: Averages) -> FloatArray:
        """From the best first guess; and from the next ones, while that ends in a wrong valley."""
        count, spread = len(averages.time), self._model.spread.copy()
        spread[self._material.curves["ripple"].weights] *= _LARGEST_RIPPLE / 2
        scatter = np.std(np.diff(averages.of(self._data - self._smooth)))
        found, flow = [], self._observed(averages, np.eye(count) * _ROUGH**2)
        for guess in self._first_guesses(averages)[:_MOST_STARTS]:
            found.append(search(guess, flow, self._model.centre, spread))
            if found[-1][0] < count * (1 / 4 + (scatter / _ROUGH) ** 2):
                break
        return min(found, key=itemgetter(0))[1]

    def _first_guesses(self, averages: Averages) -> FloatArray:
        model, guesses = self._model, []
        usual = model.centre[ConductivityModel.index("log_capacity")]
        for age, capacity in [*((age, usual) for age in _AGES), (_AGES[-1], _NO_STORE)]:
            gap = self._material.centre.copy()
            gap[ConductivityModel.index("log_age")] = np.log(age)
            gap[ConductivityModel.index("log_capacity")] = capacity
            guesses += [np.r_[gap, vessel] for vessel in model.vessel.guesses]
        misfits = [averages.of(model.heat(guess) - self._data) for guess in guesses]
        return np.asarray(guesses)[np.argsort(np.linalg.norm(misfits, axis=1))]

    def _vent_lag(self, parameters: FloatArray) -> float:
        return float(np.median(self._model.vessel.lag(parameters[self._model.of_vessel])))

    def _either_lag(self, parameters: FloatArray) -> list[FloatArray]:
        """These, and any long lag moved from the gas to the vessel or back: two valleys of χ²."""
        both = [ConductivityModel.index("log_lag"), self._model.of_vessel.start]
        lags = np.array([np.exp(parameters[both[0]]), self._vent_lag(parameters)])
        if lags.max() < self._series.spacing:
            return [parameters]
        swapped = parameters.copy()
        swapped[both] += np.log(lags[::-1] / lags)
        return [parameters, swapped]

    def _heats(
        self, parameters: FloatArray, used: BoolArray, bursts: Bursts | None, vent_lag: float
    ) -> Heats:
        series, model = self._series, self._model
        heat, in_gap = model.heat(parameters), model.gap_heat(parameters)
        boil_off, time = heat + self._other_heat, series.time
        joules = model.gap.heat_capacity(parameters[model.of_gap])
        is_pumped = self._log_pressure < np.maximum.accumulate(self._log_pressure) - _PUMPED
        late = late_heats(time, self._log_pressure) * joules
        late *= np.where(is_pumped, _LEAVING, _STICKING)[:, None]
        calm = np.interp(time, time[used], boil_off[used])
        barometric = np.nan_to_num(series.balance.corrections["barometric"])
        deep = delayed_rates(time, barometric[:, None], _MIXING) * _MIXING
        vent_lag = max(self._vent_lag(parameters), vent_lag, bursts.vent_lag if bursts else 0.0)
        deep -= delayed_rates(time, calm[:, None], _MIXING) * 2 * vent_lag
        tails = boil_off * bursts.tails() if bursts else 0.0
        return Heats(
            residual=np.where(used, self._data - heat - tails, np.nan),
            stored=in_gap - model.steady_heat(parameters),
            in_liquid=heat - in_gap,
            barometric=barometric,
            deep=deep,
            timing=np.gradient(heat, time) * _TIMING * series.spacing,
            late=model.vessel.passed_on(parameters[model.of_vessel], late),
            tails=boil_off[:, None] * bursts.shapes() if bursts else np.empty(0),
        )

    def _resized(
        self, kinds: dict[str, ErrorKind], slopes: FloatArray, misfit: FloatArray
    ) -> tuple[dict[str, ErrorKind], FloatArray]:
        """The kinds of error, and the priors' spreads with the ripple's, as the data have them."""
        spread, ripple = self._model.spread.copy(), self._material.curves["ripple"].weights
        moves = slopes * spread
        rippled = moves[:, ripple] @ moves[:, ripple].T
        kinds["ripple"] = ErrorKind("transient", rippled, _RIPPLE_BELIEF, _LARGEST_RIPPLE)
        kinds = resized(kinds, moves @ moves.T - rippled, misfit)
        spread[ripple] *= np.sqrt(kinds.pop("ripple").variance)
        return kinds, spread

    def _observed(self, averages: Averages, noise: FloatArray) -> Observed:
        return Observed(
            averages.of(self._data),
            noise,
            lambda parameters: averages.of(self._model.heat(parameters)),
            lambda parameters: averages.of(self._model.derivatives(parameters)),
        )


def _covariances(
    solution: Solution, observed: Observed, kinds: dict[str, ErrorKind]
) -> dict[str, FloatArray]:
    """Of the parameters, by the term of the budget. Rows beyond the flow's are thermometers'."""
    count, covariances = len(next(iter(kinds.values())).usual), {"transient": solution.of_priors}
    of_flow, others = np.hsplit(solution.gain, [count])
    for kind in kinds.values():
        part = of_flow @ kind.covariance @ of_flow.T
        covariances[kind.term] = covariances.get(kind.term, 0) + part
    if others.size:
        covariances["thermometers"] = others @ observed.noise[count:, count:] @ others.T
    return covariances


def _uncorrected_weather(series: Series, rig: Rig) -> float:
    """The standard deviation of what the weather leaves in the heat, W."""
    heat = weather_heat(float(liquid_mass(series, rig).mean()), series, rig)
    if not (series.has_barometer and (rig.liquid_mass or rig.full_mass)):
        return heat
    return _SWELLING * heat if rig.channels[rig.rate_channel].role == "level" else 0.0
