"""The meter's gain from heater steps, on logs whose meter reads 10 % low."""

import numpy as np
import pytest

from pipeline import Log, reduce_log
from pipeline.reduction.calibrating.heater import fit_heater_steps
from pipeline.reduction.events.search import find_events
from pipeline.reduction.settling.step_signal import step_signal
from pipeline.reduction.signals.bins import bin_channels, bin_width
from pipeline.reduction.signals.readings import columns_of, si_readings
from pipeline.reduction.wording import OfChannel
from rigs.files.rig import parse_rig
from tests.messages import says
from tests.pipeline.apparatus import tube
from tests.pipeline.calibration_logs import HEATED_RIG, WARM, heater_log
from tests.pipeline.synthetic import LATENT_HEAT, VAPOUR_FACTOR

RIG = parse_rig(HEATED_RIG)


def as_log(table):
    seconds = (table.Time - table.Time.iloc[0]).dt.total_seconds().to_numpy()
    return Log((), table, seconds, table.Time.iloc[0], None, ())


def calibrate(table, rig=RIG):
    log = as_log(table)
    readings = si_readings(log.seconds, columns_of(log, rig), rig)
    course = find_events(bin_channels(log.seconds, readings, rig, bin_width(rig)), rig)
    signals = [step_signal(step, course.series, course.events, rig) for step in course.steps]
    return fit_heater_steps(signals, course.series, rig)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("log", "typical"),
    [
        ({}, 0.003),
        ({"drift": 0.05}, 0.007),
        ({"drift": 0.05, "powers": (0, 1, 2, 3)}, 0.025),
        ({"hours": 1, "lag": 2400}, 0.08),
    ],
    ids=["held", "drifting", "drifting staircase", "steps too short"],
)
def test_the_gain_is_within_its_uncertainty(log, typical):
    found = [calibrate(heater_log(seed, 0.9, **log)) for seed in range(30)]
    errors, u = np.array([[each.gain * 0.9 - 1, each.u_gain * 0.9] for each in found]).T
    rms, covered = np.sqrt(np.mean(errors**2)), np.mean(abs(errors) < 2 * u)
    print(f"error {rms:.2%}, u {np.median(u):.2%}, within 2u {covered:.0%}")
    assert max(rms, np.median(u)) < typical
    assert covered >= 0.85


def test_the_gain_includes_the_rigs_own_and_the_heaters_uncertainty():
    rig = parse_rig(HEATED_RIG).document
    rig["channels"]["flow"]["gain"] = 1.05
    rig["channels"]["heater"]["uncertainty"] = "2 %"
    found = calibrate(heater_log(0, 0.9), parse_rig(rig))
    assert found.gain == pytest.approx(1 / 0.9, rel=0.004)
    assert found.u_gain / found.gain == pytest.approx(0.02, rel=0.02)


def test_a_heater_that_changes_with_the_pressure_is_no_calibration():
    table = heater_log(0, 0.9)
    assert calibrate(table.assign(Gap=table.Gap * 3**table.H)) is None


def test_a_vent_that_the_heaters_gas_cools_is_allowed_for():
    table, flows = heater_log(0, 1.0), np.linspace(8e-6, 3e-5, 8)
    heats = np.array([tube(flow, 4.36, (40, 0.8, 300), WARM)[0] for flow in flows])
    other = flows - heats / LATENT_HEAT / VAPOUR_FACTOR
    table["Boiloff"] = 0.9e3 * np.interp(table.Boiloff / 1e3, other, flows)
    sizes = {"diameter": "40 mm", "wall": "0.8 mm", "length": "300 mm"}
    vent = {"heat_paths": {"neck": {"material": "stainless-304", "vent": True, **sizes}}}
    assert calibrate(table).gain > 1.015 / 0.9
    assert calibrate(table, parse_rig(HEATED_RIG | vent)).gain == pytest.approx(1 / 0.9, rel=0.005)


def test_a_scale_is_calibrated_too():
    table, rig = heater_log(0, 0.9, powers=(0, 5, 15, 10, 0)), parse_rig(HEATED_RIG).document
    rig["channels"]["flow"] = {"role": "mass", "column": "Boiloff", "unit": "g"}
    weighed = table.assign(Boiloff=(9000 - 60 * table.Boiloff.cumsum()).round(1))
    assert calibrate(weighed, parse_rig(rig)).gain == pytest.approx(1 / 0.9, rel=0.01)


@pytest.mark.parametrize(
    ("reads", "log", "expected"),
    [
        (0.9, {}, {"side": "low"}),
        (1.1, {}, {"side": "high"}),
        (
            0.9,
            {"powers": (0, 10, 20, 5), "base": 0.3},
            {"gain": pytest.approx(1 / 0.9, rel=0.005)},
        ),  # some heats are negative
        (1.015, {}, None),  # within the 1 % that the rig declares
    ],
)
def test_reduce_warns_when_the_steps_contradict_the_rig(reads, log, expected):
    reduction = reduce_log(as_log(heater_log(1, reads, **log)), RIG)
    assert says(reduction, OfChannel.HEATER_GAIN, **expected or {}) == bool(expected)
    assert not says(reduction, OfChannel.HEATER_UNSEEN)


def test_reduce_warns_of_a_heater_that_is_not_in_the_liquid():
    table = heater_log(0, 1.0, powers=(0, 0, 0, 0, 0)).assign(H=heater_log(0, 1.0).H / 3)
    assert says(reduce_log(as_log(table), RIG), OfChannel.HEATER_UNSEEN)
