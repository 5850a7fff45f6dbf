"""The lines of a timeline, in the field's units. The report and the live page share them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypedDict

import numpy as np
import pandas as pd

from fits.arrays import BoolArray, FloatArray
from pipeline.reduction.analysis import Step, masked_entries
from pipeline.reduction.signals.series import Series
from rigs.files.rig import Rig
from rigs.shape_factors import ShapeFactor

K_EFF = "k_eff (mW/m/K)"


class Axis(TypedDict):
    low: float
    high: float
    log: bool


@dataclass(frozen=True)
class Trace:
    label: str
    values: FloatArray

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
    series: Series, steps: Sequence[Step], rig: Rig, shape: ShapeFactor | None
) -> list[Trace]:
    """The result first, then whichever inputs the rig has."""
    conditions, balance, unit = series.conditions, series.balance, rig.pressure_unit
    k_eff = balance.heat / (shape.value if shape else np.nan) / balance.temperature_difference
    lines = {K_EFF: k_eff * 1e3} if np.isfinite(k_eff).any() else {"Heat (W)": balance.heat}
    lines["Boil-off (g/h)"] = conditions.mass_flow * 3.6e6
    if series.from_inventory:  # differences of a scale's readings are mostly noise
        count = series.bins_in(rig.steady.window.value / 2) | 1
        for label, values in lines.items():
            kept = pd.Series(values).mask(masked_entries(series, steps))
            smooth = kept.rolling(count, center=True, min_periods=count // 2 + 1).mean()
            lines[label] = smooth.mask(kept.isna()).to_numpy(np.float64)
    lines[f"Vacuum ({unit.name})"] = unit.from_si(conditions.pressure)
    lines |= {"Warm (K)": conditions.warm, "Cold (K)": conditions.cold}
    if series.sensors["heater"]:
        lines["Heater (W)"] = conditions.heater
    return [Trace(label, values) for label, values in lines.items() if np.isfinite(values).any()]
