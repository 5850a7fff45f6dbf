"""What the user must be told about a rig and about the points that it gave."""

from collections.abc import Callable, Sequence

import numpy as np

from fits.readable import duration, percent
from pipeline.reduction.analysis import Step
from pipeline.reduction.point import Point
from pipeline.reduction.signals.series import Series
from rigs.files.channels import Calibration
from rigs.files.parasitic import HeatByLevel
from rigs.files.rig import Rig
from rigs.shape_factors import ShapeFactor

_FAR_FROM_SATURATION = 2.0  # K: what 1 K of error in a cold junction does at 77 K
_WALL_SPREAD = 5.0  # K; more than one wall's gradients
_OVERLOADED = 0.02  # of the readings; fewer are stray faults, and not the end of the range
_WEATHER_MATTERS = 1 / 4  # of the tolerance
# The reference temperatures, K, that Bronkhorst's "normal" and "standard" units imply.
_CONVENTIONS = {"ln": 273.15, "mln": 273.15, "m3n": 273.15, "ls": 293.15, "mls": 293.15}
_NEAR = 0.05  # of the level
_SAME_REFERENCE = 0.5  # K


def rig_cautions(rig: Rig, shape: ShapeFactor | None) -> list[str]:
    """Warnings that follow from the rig file alone."""
    rig.check_vent_pressure()
    warnings = shape.warnings if shape else []
    measuring = {rig.rate_channel: rig.channels[rig.rate_channel]}
    if rig.geometry:
        measuring |= rig.with_role("warm", "cold")
    bare = [name for name, sensor in measuring.items() if sensor.calibration == Calibration(0, 0)]
    if len(bare) == len(measuring):
        warnings.append(
            "The rig declares no sensor uncertainties, so u leaves out calibration and is too "
            "small to publish. Add `uncertainty` to its channels."
        )
    elif bare:
        warnings.append(f"No uncertainty is declared for {', '.join(bare)}, so u leaves that out.")
    if rig.geometry and not rig.with_role("warm"):
        warnings.append(
            "No channel has the role warm, so there is no k_eff. If the wall was not logged, "
            "add a constant such as `wall: {role: warm, value: 293 K +- 1 K}`."
        )
    logs_barometer = _logs_barometer(rig)
    knows_liquid = rig.full_mass or rig.liquid_mass
    if logs_barometer and not knows_liquid:
        warnings.append(
            "The barometric correction is off: the rig gives no `liquid_mass` or `full_mass`."
        )
    if logs_barometer and knows_liquid and rig.cryogen == "helium":
        warnings.append(
            "The barometric correction ignores the heat stored in the vapour, which for helium "
            "is 17 to 32 % of that correction."
        )
    for name, meter in rig.with_role("flow").items():
        usual = meter.known_unit and _CONVENTIONS.get(meter.known_unit.name.partition("/")[0])
        if usual and meter.reference and abs(meter.reference.value - usual) > _SAME_REFERENCE:
            warnings.append(
                f"Channel '{name}': {meter.unit} usually refers to {usual - 273.15:.0f} °C, but "
                f"`reference` is {meter.reference.value - 273.15:.3g} °C, which is what is used."
            )
    return warnings


def _logs_barometer(rig: Rig) -> bool:
    return any(channel.constant is None for channel in rig.with_role("barometer").values())


def point_cautions(steps: Sequence[Step], series: Series, rig: Rig) -> list[str]:
    """Warnings about the points, which are numbered from 1."""
    warnings = []

    def about(applies: Callable[[Step], object], message: str) -> None:
        if numbers := [str(n) for n, step in enumerate(steps, 1) if applies(step)]:
            warnings.append(
                f"Point{'s' if len(numbers) > 1 else ''} {', '.join(numbers)}: {message}"
            )

    if not steps:
        warnings.append(
            "No step was found: the conditions were never held for a third of the steady "
            "window. Shorten `steady.window`, or pick a stretch with --window."
        )
    for number, step in enumerate(steps, 1):
        if step.point.reason:
            warnings.append(f"Point {number} is {step.point.status}: {step.point.reason}.")
        track = step.verdict.track
        if track.bump.length:
            warnings.append(
                f"Point {number}: the boil-off moved by {percent(track.bump.size, signed=True)} in "
                f"the step's last {duration(track.bump.length * track.spacing)}, with no logged "
                "cause. The point is from the undisturbed part before that."
            )
        if track.unread_end > track.window and not track.lacks:
            warnings.append(
                f"Point {number}: the warm wall or the heater has no reading for the step's last "
                f"{duration(track.unread_end * track.spacing)}. The point is from before that."
            )
        if step.overload_share > _OVERLOADED:
            warnings.append(
                f"Point {number}: {percent(step.overload_share)} of the readings of "
                f"'{rig.rate_channel}' were overloads. The channel is distrusted there: if it "
                "was over its range, the boil-off is too low."
            )
    excess = [step.point.cold - step.point.saturation_temperature for step in steps]
    worst = max(excess, key=abs, default=0.0)
    about(
        lambda s: abs(s.point.cold - s.point.saturation_temperature) > _FAR_FROM_SATURATION,
        f"the cold sensor is up to {worst:+.1f} K from the saturation temperature of "
        f"{rig.cryogen}. Check its cold junction and contact, or give it the role monitor to "
        "use saturation.",
    )
    about(lambda s: s.ran_dry, "the boil-off collapsed afterwards, as if the liquid had run out.")
    about(lambda s: s.point.heat <= 0, "the heat is not positive. Check the flow and corrections.")
    spread = max((s.warm_spread for s in steps if s.warm_spread > _WALL_SPREAD), default=0.0)
    about(
        lambda s: s.warm_spread > _WALL_SPREAD,
        f"the warm sensors differ by up to {spread:.0f} K, and were averaged. Check each one.",
    )
    about(
        lambda s: s.gauge_pinned,
        "the gauge stood at exactly its highest or lowest value. If that is the end of its "
        "range, the pressure is wrong.",
    )
    if not series.has_barometer:
        least = _WEATHER_MATTERS * rig.steady.tolerance.value
        point = max((step.point for step in steps), key=_weather_share, default=None)
        if point and _weather_share(point) > least:
            u, gain = point.u_heat / point.heat, point.u_weather / point.heat
            about(
                lambda s: _weather_share(s.point) > least,
                f"no barometer was logged, so u includes typical weather, up to {percent(gain, 2)} "
                f"of the heat. A barometer would bring u of that heat from {percent(u, 2)} to "
                f"{percent(np.sqrt(max(u**2 - gain**2, 0)), 2)}.",
            )
    warnings += _liquid_cautions(series, rig)
    if rig.with_role("vacuum"):
        about(lambda s: np.isnan(s.point.pressure), "the gauge gave no pressure.")
    if rig.geometry and rig.with_role("warm"):
        about(
            lambda s: np.isnan(s.point.k_eff) and not s.verdict.track.lacks,
            "no k_eff, for want of a trusted warm temperature above the cold one.",
        )
    if rig.with_role("cold") and not series.sensors["cold"]:
        warnings.append("With no cold sensor to trust, the saturation temperature stands in.")
    if rig.with_role("barometer") and not series.sensors["barometer"]:
        warnings.append("With no barometer to trust, `vent_pressure` stands in.")
    return warnings


def _weather_share(point: Point) -> float:
    return point.u_weather / point.heat if point.heat > 0 else 0.0


def _liquid_cautions(series: Series, rig: Rig) -> list[str]:
    if not rig.full_mass:
        return []
    share = 1 - series.conditions.boiled_off / rig.full_mass.value
    if share.min() < 0:
        return [
            f"By {duration(series.time[np.argmax(share < 0)])} into the log, more than `full_mass` "
            "had boiled off with no refill in sight. Check `full_mass`: the liquid's part in the "
            "corrections is wrong from there on."
        ]
    if isinstance(heat := rig.parasitic_heat, HeatByLevel) and share.min() < heat.levels[0] - _NEAR:
        return [
            f"The liquid fell to {percent(share.min(), 0)} of `full_mass`, below the lowest level "
            "of `parasitic_heat`, whose line was extended."
        ]
    return []
