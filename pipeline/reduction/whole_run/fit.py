"""The fit of the conduction to a log, and its test of itself.

The search runs on a coarse mesh. After a first rough round, a fine mesh with half the time steps
is solved once, and the difference of the two is added to the coarse one from then on.
"""

from dataclasses import dataclass

import numpy as np

from fits.arrays import BoolArray, FloatArray
from pipeline.reduction.events.strays import follows
from pipeline.reduction.signals.series import Series
from pipeline.reduction.weather import weather_heat
from pipeline.reduction.whole_run.conductivity import ConductivityModel
from pipeline.reduction.whole_run.errors import Averages, ErrorKind, resized
from pipeline.reduction.whole_run.history import boundary_history
from pipeline.reduction.whole_run.misfits import Misfit, worst_misfit
from pipeline.reduction.whole_run.model import RunModel
from rigs.conduction.mesh import gap_mesh
from rigs.conduction.solver import NotConverged
from rigs.files.rig import Rig

_COARSE, _FINE = 3, 5  # cells across the gap
_AGES = (60.0, 3600.0, 4 * 3600.0, 30 * 3600.0)  # s since the fill, tried for the first guess
_ROUGH = 0.02  # the relative error of each average in the first round, which finds the valley
_MOST_ROUNDS, _SETTLED = 4, 10.0  # the last round is one that moves the fit by less than this χ²
_MOST_SOLUTIONS, _CLOSE_ENOUGH = 15, 1e-3  # in a round; and the relative gain in χ² that ends it
_TIMING = 0.5  # of the time between bins: how well a change is dated
_RIPPLE_BELIEF, _LARGEST_RIPPLE = 2, 10
_LONGEST_LAG = 1800.0  # s; with a longer one, the gauge does not tell the pressure in the powder
_DOUBTFUL = 2.8  # standard deviations
_FILLED = 0.7  # of the inner vessel, on average
_SWELLING = 0.5  # of the barometric term: warmed liquid swells, which some level gauges see


@dataclass(frozen=True)
class RunFit:
    """The best parameters, and how the heat into the liquid follows from them."""

    model: RunModel
    parameters: FloatArray
    covariances: dict[str, FloatArray]  # of the parameters, by the term of the budget
    heat: FloatArray  # W, at each bin of the series
    derivatives: FloatArray  # of the heat at the model's times
    used: BoolArray  # the bins that it was fitted to
    worst: Misfit
    is_plausible: bool  # in the gas's lag, and in the sizes of its errors
    longest_lag: float  # s, at any of the run's pressures
    largest_pull: float  # of a parameter from its prior, in standard deviations

    @property
    def doubt(self) -> float:
        """The worse of its misfit and its largest pull, in standard deviations."""
        return max(self.worst.sigmas, self.largest_pull)

    @property
    def in_doubt(self) -> bool:
        return self.doubt > _DOUBTFUL


class RunFitter:
    """A log and its models, which can be fitted to any choice of its bins."""

    def __init__(
        self, series: Series, rig: Rig, log_pressure: FloatArray, usable: BoolArray
    ) -> None:
        assert rig.geometry and rig.shape_factor
        self._series, self._weather = series, _uncorrected_weather(series, rig)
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
        self._coarse = RunModel(self._material, history, gap_mesh(rig.geometry, size, _COARSE))
        self._fine = RunModel(self._material, history.halved(), gap_mesh(rig.geometry, size, _FINE))

    def _smoothed(self, usable: BoolArray) -> FloatArray:
        time, heat = self._series.time, self._data[usable]
        heat = self._series.smoothed(heat, self._window if self._series.from_inventory else 5)
        positive = np.maximum(heat, np.median(np.abs(heat)) / 100)
        return np.asarray(np.interp(time, time[usable], positive))

    def fit(self, usable: BoolArray, allowed: BoolArray) -> RunFit:
        """Start from the `usable` bins. Later rounds take any `allowed` one that follows the model.

        A step's smooth course cannot tell a spike from a fast transient as well as the model can.
        """
        series, coarse = self._series, self._coarse
        averages = Averages(series, usable, self._smooth + self._other_heat, coarse.time)
        data, rough = averages.of(self._data), np.eye(len(averages.time)) * _ROUGH**2
        spread = self._material.spread.copy()
        spread[self._material.curves["ripple"].weights] *= _LARGEST_RIPPLE / 2
        parameters = self._search(self._first_guess(averages, data), averages, data, rough, spread)
        refinement = self._at_bins(self._fine, parameters) - self._at_bins(coarse, parameters)
        for number in range(_MOST_ROUNDS):
            heat = refinement + self._at_bins(coarse, parameters)
            ratio = (self._data + self._other_heat) / (heat + self._other_heat)
            used = usable if series.from_inventory else allowed & follows(ratio, self._window)
            averages = Averages(series, used, heat + self._other_heat, coarse.time)
            data = averages.of(self._data - refinement)
            slopes = averages.of_model @ coarse.derivatives(parameters)
            # The misfit of the priors' centres, if the model were linear.
            misfit = averages.of(self._data - heat) + slopes @ (parameters - self._material.centre)
            kinds, spread = self._errors(averages, used, parameters, heat, slopes, misfit)
            noise = np.sum([kind.covariance for kind in kinds.values()], axis=0)
            has_usual_errors = not any(kind.is_exceeded for kind in kinds.values())
            if number and not has_usual_errors:  # more rounds would not mend that
                break
            parameters = self._search(parameters, averages, data, noise, spread)
            moved = averages.of(refinement + self._at_bins(coarse, parameters) - heat)
            if moved @ np.linalg.solve(noise, moved) < _SETTLED:
                break

        derivatives = coarse.derivatives(parameters)
        heat = refinement + self._at_bins(coarse, parameters)
        slopes, precision = averages.of_model @ derivatives, np.linalg.inv(noise)
        covariance = np.linalg.inv(slopes.T @ precision @ slopes + np.diag(spread**-2.0))
        gain = covariance @ slopes.T @ precision
        covariances = {"transient": covariance / spread**2 @ covariance}  # what the priors leave
        for kind in kinds.values():
            part = gain @ kind.covariance @ gain.T
            covariances[kind.term] = covariances.get(kind.term, 0) + part
        left = precision - precision @ slopes @ gain
        residual = averages.of(self._data - heat)
        pull = left @ (residual + slopes @ (parameters - self._material.centre))
        worst = worst_misfit(averages.time, residual, pull, left)
        largest_pull = float(np.abs((parameters - self._material.centre) / spread).max())
        named = ConductivityModel.named(parameters)
        log_lags = named["log_lag"] + named["lag_trend"] * self._log_pressure
        return RunFit(
            model=coarse,
            parameters=parameters,
            covariances=covariances,
            heat=heat,
            derivatives=derivatives,
            used=used,
            worst=worst,
            is_plausible=has_usual_errors and named["log_lag"] < np.log(_LONGEST_LAG),
            longest_lag=float(np.exp(log_lags.max())),
            largest_pull=largest_pull,
        )

    def _at_bins(self, model: RunModel, parameters: FloatArray) -> FloatArray:
        return np.interp(self._series.time, model.time, model.heat(parameters))

    def _first_guess(self, averages: Averages, data: FloatArray) -> FloatArray:
        guesses = np.tile(self._material.centre, (len(_AGES), 1))
        guesses[:, ConductivityModel.index("log_age")] = np.log(_AGES)
        misfits = [averages.of_model @ self._coarse.heat(guess) - data for guess in guesses]
        return np.asarray(guesses[np.argmin(np.linalg.norm(misfits, axis=1))])

    def _errors(
        self,
        averages: Averages,
        used: BoolArray,
        parameters: FloatArray,
        heat: FloatArray,
        slopes: FloatArray,
        misfit: FloatArray,
    ) -> tuple[dict[str, ErrorKind], FloatArray]:
        """The kinds of error, and the priors' spreads with the ripple's, as the data have them."""
        time, coarse = self._series.time, self._coarse
        stored = heat - np.interp(time, coarse.time, coarse.steady_heat(parameters))
        residual = np.where(used, self._data - heat, np.nan)
        timing = np.gradient(heat, time) * _TIMING * self._series.spacing
        kinds = averages.error_kinds(residual, stored, timing, self._weather)
        spread, ripple = self._material.spread.copy(), self._material.curves["ripple"].weights
        moves = slopes * spread
        rippled = moves[:, ripple] @ moves[:, ripple].T
        kinds["ripple"] = ErrorKind("transient", rippled, _RIPPLE_BELIEF, _LARGEST_RIPPLE)
        kinds = resized(kinds, moves @ moves.T - rippled, misfit)
        spread[ripple] *= np.sqrt(kinds.pop("ripple").variance)
        return kinds, spread

    def _search(
        self,
        start: FloatArray,
        averages: Averages,
        data: FloatArray,
        noise: FloatArray,
        spread: FloatArray,
    ) -> FloatArray:
        """Least squares of the whitened residuals and of the distances from the priors."""
        from scipy.linalg import solve_triangular
        from scipy.optimize import least_squares

        lower, centre = np.linalg.cholesky(noise), self._material.centre
        data = solve_triangular(lower, data, lower=True)
        observe = solve_triangular(lower, averages.of_model.toarray(), lower=True)

        def residuals(move: FloatArray) -> FloatArray:
            parameters = start + move * spread
            try:
                misfit = observe @ self._coarse.heat(parameters) - data
            except NotConverged:
                misfit = data * np.inf  # the search then takes a shorter step
            return np.concatenate([misfit, (parameters - centre) / spread])

        def slopes(move: FloatArray) -> FloatArray:
            derivatives = observe @ self._coarse.derivatives(start + move * spread)
            return np.vstack([derivatives * spread, np.eye(len(spread))])

        with np.errstate(all="ignore"):
            found = least_squares(
                residuals, 0 * start, slopes, ftol=_CLOSE_ENOUGH, max_nfev=_MOST_SOLUTIONS
            )
        return np.asarray(start + found.x * spread)


def _uncorrected_weather(series: Series, rig: Rig) -> float:
    """The standard deviation of what the weather leaves in the heat, W."""
    assert rig.geometry
    if not (rig.liquid_mass or rig.full_mass):
        # Nothing is corrected, and the vessel's size must do.
        liquid = rig.fluid.saturation(float(series.conditions.vent_pressure[0]))
        mass = _FILLED * rig.geometry.inner_volume * float(liquid.liquid_density)
        return weather_heat(mass, series, rig)
    heat = weather_heat(float(rig.liquid_left(series.conditions.boiled_off).mean()), series, rig)
    if not series.has_barometer:
        return heat
    return _SWELLING * heat if rig.channels[rig.rate_channel].role == "level" else 0.0
