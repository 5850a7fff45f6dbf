"""What the user must be told about a rig and about the points that it gave."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from fits.messages import Message, plain
from pipeline.reduction.analysis import Step
from pipeline.reduction.events.event import Event, spans_of
from pipeline.reduction.signals.series import Series
from pipeline.reduction.signals.withheld import Share
from pipeline.reduction.wording import OfRig, OfRun
from rigs.files.channels import Calibration
from rigs.files.parasitic import HeatByLevel
from rigs.files.rig import Rig
from rigs.files.specimen import Specimen

_FAR_FROM_SATURATION = 2.0  # K: what 1 K of error in a cold junction does at 77 K
_WALL_SPREAD = 5.0  # K; more than one wall's gradients
_OVERLOADED = 0.02  # of the readings; fewer are stray faults, and not the end of the range
_WEATHER_MATTERS = 1 / 4  # of the tolerance
# The reference temperatures, K, that Bronkhorst's "normal" and "standard" units imply.
_CONVENTIONS = {"ln": 273.15, "mln": 273.15, "m3n": 273.15, "ls": 293.15, "mls": 293.15}
_WORTH_SAYING = 5e-4  # of the gas
_NEAR = 0.05  # of the level
_SAME_REFERENCE = 0.5  # K


def rig_cautions(rig: Rig) -> list[Message]:
    """Those that follow from the rig file alone."""
    rig.check_vent_pressure()
    found = plain(rig.shape_factor.warnings if rig.shape_factor else [])
    measuring = {name: rig.channels[name] for name in rig.rate_channels}
    if rig.geometry:
        measuring |= rig.with_role("warm", "cold")
    bare = [name for name, sensor in measuring.items() if sensor.calibration == Calibration(0, 0)]
    if bare:
        is_all = len(bare) == len(measuring)
        found.append(OfRig.NO_UNCERTAINTIES() if is_all else OfRig.UNDECLARED(names=bare))
    if rig.geometry and not rig.with_role("warm"):
        found.append(OfRig.NO_WARM())
    if any(channel.constant is None for channel in rig.with_role("barometer").values()):
        if not (rig.full_mass or rig.liquid_mass):
            found.append(OfRig.NO_LIQUID_MASS())
        elif rig.cryogen == "helium":
            found.append(OfRig.HELIUM_VAPOUR())
    for name, meter in rig.with_role("flow").items():
        usual = meter.known_unit and _CONVENTIONS.get(meter.known_unit.name.partition("/")[0])
        if usual and meter.reference and abs(meter.reference.value - usual) > _SAME_REFERENCE:
            celsius = {"usual": usual - 273.15, "given": meter.reference.value - 273.15}
            found.append(OfRig.UNUSUAL_REFERENCE(name=name, unit=meter.unit, **celsius))
    return found


def gauge_cautions(rig: Rig, specimen: Specimen | None) -> Iterator[Message]:
    """Of gauges that depend on the gas, which the specimen names."""
    factors = {name: dict(gauge.gas_factor) for name, gauge in rig.with_role("vacuum").items()}
    if names := [name for name, own in factors.items() if own and rig.gas not in own]:
        if specimen is None:
            yield OfRig.GAS_UNKNOWN(names=names)
        elif rig.gas not in ("nitrogen", "air"):
            yield OfRig.NO_GAS_FACTOR(names=names, gas=rig.gas)


def gas_cautions(events: Sequence[Event], series: Series) -> Iterator[Message]:
    """What was done with the gas of bursts, pulses and other surges, and about the vent."""

    def of_all(share: Share) -> float:
        mean = float(np.average(share.at(series.time), weights=series.seconds))
        return mean / (1 + mean)

    if (share := of_all(series.withheld)) > _WORTH_SAYING:
        yield OfRun.BURSTS(number=len(spans_of(events, "burst")), share=share)
    if pulses := spans_of(events, "pulses"):
        yield OfRun.PULSES(length=sum(end - start for start, end in pulses))
    if (surges := spans_of(events, "surge")) and (share := of_all(series.in_doubt)) > _WORTH_SAYING:
        yield OfRun.SURGES(number=len(surges), time=surges[0][0], share=share)
    if (drop := series.vent_drop) and drop.source != "declared":
        flow = np.percentile(series.calm_flow, 99)
        code = OfRun.DROP_FITTED if drop.source == "fitted" else OfRun.DROP_READ
        yield code(pressure=float(drop.at(np.array(flow))) / 100, grams=flow * 3.6e6)


def point_cautions(steps: Sequence[Step], series: Series, rig: Rig) -> Iterator[Message]:
    """Those about the points, which are numbered from 1."""

    def about(applies: Callable[[Step], object], message: Message) -> Iterator[Message]:
        if numbers := [str(n) for n, step in enumerate(steps, 1) if applies(step)]:
            yield message.about(f"Point{'s' if len(numbers) > 1 else ''} {', '.join(numbers)}")

    def excess(step: Step) -> float:
        return step.point.cold - step.point.saturation_temperature

    if not steps:
        yield OfRun.NO_STEP()
    for number, step in enumerate(steps, 1):
        if step.point.reason:
            yield step.point.reason.about(f"Point {number} is {step.point.status}")
        yield from (each.about(f"Point {number}") for each in _of_one_step(step, rig))
    far = OfRun.FAR_FROM_SATURATION(
        excess=max(map(excess, steps), key=abs, default=0.0), cryogen=rig.cryogen
    )
    yield from about(lambda s: abs(excess(s)) > _FAR_FROM_SATURATION, far)
    yield from about(lambda s: s.ran_dry and not s.estimate.signal.is_dry, OfRun.RAN_DRY())
    yield from about(lambda s: s.point.heat <= 0, OfRun.NO_HEAT())
    spread = max((s.warm_spread for s in steps if s.warm_spread > _WALL_SPREAD), default=0.0)
    yield from about(lambda s: s.warm_spread > _WALL_SPREAD, OfRun.WALLS_DIFFER(spread=spread))
    yield from about(lambda s: s.gauge_pinned, OfRun.GAUGE_PINNED())
    least = _WEATHER_MATTERS * rig.steady.tolerance.value
    worst = max(steps, key=_weather_share, default=None)
    if worst and _weather_share(worst) > least and not series.has_barometer:
        u, share = worst.point.u_heat / worst.point.heat, _weather_share(worst)
        weather = OfRun.WEATHER(share=share, u=u, better=np.sqrt(max(u**2 - share**2, 0)))
        yield from about(lambda s: _weather_share(s) > least, weather)
    yield from _of_the_liquid(series, rig)
    if rig.with_role("vacuum"):
        yield from about(lambda s: np.isnan(s.point.pressure), OfRun.NO_PRESSURE())
    if rig.geometry and rig.with_role("warm"):
        yield from about(
            lambda s: np.isnan(s.point.k_eff) and not s.estimate.signal.lacks, OfRun.NO_K_EFF()
        )
    if rig.with_role("cold") and not series.sensors["cold"]:
        yield OfRun.NO_COLD_SENSOR()
    if rig.with_role("barometer") and not series.sensors["barometer"]:
        yield OfRun.NO_BAROMETER()


def _of_one_step(step: Step, rig: Rig) -> Iterator[Message]:
    signal = step.estimate.signal
    if bump := signal.event("bump"):
        yield OfRun.BUMP(size=bump.size, length=bump.end - bump.start)
    if signal.unread_end > signal.window and not signal.lacks:
        yield OfRun.UNREAD_END(length=signal.unread_end * signal.spacing)
    if step.overload_share > _OVERLOADED:
        yield OfRun.OVERLOADED(share=step.overload_share, name=step.point.meters[0])


def _weather_share(step: Step) -> float:
    return step.point.u_weather / step.point.heat if step.point.heat > 0 else 0.0


def _of_the_liquid(series: Series, rig: Rig) -> Iterator[Message]:
    if not rig.full_mass:
        return
    share, heat = 1 - series.conditions.boiled_off / rig.full_mass.value, rig.parasitic_heat
    if share.min() < 0:
        yield OfRun.OVERDRAWN(time=series.time[np.argmax(share < 0)])
    elif isinstance(heat, HeatByLevel) and share.min() < heat.levels[0] - _NEAR:
        yield OfRun.BELOW_LEVELS(share=share.min())
