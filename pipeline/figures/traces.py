"""The lines of a timeline, in the field's units. The report and the live page share them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypedDict

import numpy as np
import pandas as pd

from fits.arrays import BoolArray, FloatArray
from fits.readable import typeset
from pipeline.reduction.signals.series import Series
from pipeline.reduction.whole_run.fit import RunFit
from pipeline.render.units import DisplayUnits
from rigs.files.channels import Role
from rigs.files.rig import Rig
from rigs.units import Unit

K_EFF, RESIDUAL = "k_eff", "Log − fit (%)"  # how their labels start


class Axis(TypedDict):
    low: float
    high: float
    log: bool


@dataclass(frozen=True)
class Trace:
    label: str
    values: FloatArray
    fitted: FloatArray | None = None  # what the conduction fit makes of them

    def axis(self, masked: BoolArray) -> Axis:
        """Limits that fit the unmasked data, so that a refill does not flatten everything else."""
        known = np.isfinite(self.values)
        usual = self.values[known & ~masked] if (known & ~masked).any() else self.values[known]
        low, high = map(float, np.percentile(usual, [0.2, 99.8]))
        if low > 0 and high > 5 * low:
            margin = (high / low) ** 0.1
            return {"low": low / margin, "high": high * margin, "log": True}
        margin = max(0.15 * (high - low), 1e-4 * abs(high)) or 1.0
        return {"low": low - margin, "high": high + margin, "log": False}


def traces(
    series: Series,
    masks: Sequence[tuple[float, float]],
    rig: Rig,
    fit: RunFit | None = None,
    units: DisplayUnits | None = None,
) -> list[Trace]:
    """The result first, then whichever inputs the rig has, and last the fit's residuals."""
    conditions, balance = series.conditions, series.balance
    units = units or DisplayUnits.of(rig.pressure_unit)
    masked, shape = series.touching(masks), rig.shape_factor

    def smoothed(values: FloatArray, windows: float) -> FloatArray:
        count = series.bins_in(windows * rig.steady.window.value) | 1
        kept = pd.Series(values).mask(masked)
        smooth = kept.rolling(count, center=True, min_periods=count // 2 + 1).mean()
        return smooth.mask(kept.isna()).to_numpy(np.float64)

    def result(label: str, heat: FloatArray, per_watt: FloatArray | float) -> Trace:
        # Differences of a scale's readings are mostly noise.
        measured = smoothed(heat * per_watt, 1 / 2) if series.from_inventory else heat * per_watt
        return Trace(label, measured, (heat - misfit) * per_watt if fit else None)

    def sensed(role: Role, name: str, unit: Unit, values: FloatArray) -> Trace:
        values, symbol = unit.from_si(values), typeset(unit.name)
        if role not in series.is_read:
            return Trace(f"{name}, assumed ({symbol})", values)
        return Trace(f"{name} ({symbol})", np.where(series.is_read[role], values, np.nan))

    misfit = balance.heat - (fit.heat if fit else np.nan)
    if fit:
        misfit[: np.argmax(fit.used)] = np.nan  # before the fitted data begin
    size = shape.value if shape else np.nan
    k_per_watt = 1 / (units.k_eff.scale * size * balance.temperature_difference)
    has_k = np.isfinite(k_per_watt * balance.heat).any()
    latent_heat = rig.fluid.saturation(conditions.vent_pressure).latent_heat
    lines = [
        result(f"{K_EFF} ({units.k_eff.name})", balance.heat, k_per_watt)
        if has_k
        else result(f"Heat ({units.heat.name})", balance.heat, 1 / units.heat.scale),
        result("Boil-off (g/h)", balance.vented, 3.6e6 / latent_heat),
        Trace(f"Vacuum ({units.pressure.name})", units.pressure.from_si(conditions.pressure)),
        sensed("warm", "Warm", units.temperature, conditions.warm),
        sensed("cold", "Cold", units.temperature, conditions.cold),
    ]
    if series.sensors["heater"]:
        name = "Heater, held" if series.heater_is_held else "Heater"
        lines.append(sensed("heater", name, units.heat, conditions.heater))
    if series.inventory is not None:
        is_level = rig.channels[rig.rate_channel].role == "level"
        label, factor = ("Level (L)", 1e3) if is_level else ("Scale (kg)", 1.0)
        lines.append(Trace(label, series.inventory * factor))
    if rig.full_mass:
        lines.append(Trace("Liquid (kg, derived)", rig.liquid_left(conditions.boiled_off)))
    if fit:
        relative = np.where(fit.used, misfit / (balance.vented - misfit), np.nan)
        lines.append(Trace(RESIDUAL, smoothed(100 * relative, 1 / 2)))
    return [line for line in lines if np.isfinite(line.values).any()]
