"""The virtual dewar against tabulated nitrogen properties, with no help from the reduction."""

from math import pi

import numpy as np
import pytest

from rigs.errors import InputError
from rigs.files.documents import parse_document
from rigs.files.rig import parse_rig
from rigs.files.specimen import parse_specimen
from rigs.virtual.dewar import VirtualDewar
from rigs.virtual.noise import Noise
from rigs.virtual.sensors import sensor

T_SAT, LATENT, VAPOUR, SLOPE, GAS_AT_25, LIQUID = 77.355, 199176, 1.00575, 0.17162, 1.14524, 806.08
K, SHAPE = 0.002, 2 * pi * 0.3 * 0.4 / 0.1
HEAT = K * SHAPE * (300 - T_SAT) + 0.1 + 0.5
LATE = 3600.0 * 14

RIG = """
cryogen: nitrogen
geometry: {shape: sphere, inner_diameter: 0.3 m, outer_diameter: 0.4 m}
parasitic_heat: 0.1 W
liquid_mass: 8 kg
channels:
  flow: {role: flow, unit: sccm, reference: 25 degC, logged_unit: V, gain: 400, zero: 12 sccm}
  mass: {role: mass, unit: g}
  level: {role: level, unit: '%', capacity: 10 L}
  wall: {role: warm, value: 300 K}
  cold: {role: cold, unit: mV, thermocouple: T, cold_junction: 0 degC}
  gap: {role: vacuum, unit: V, log_linear: {slope: 2, intercept: -10, unit: mbar}, offset: 0.5 V}
  heater: {role: heater, value: 0.5 W}
"""
FLAT = {"material": "measured", "curve": [["0.05 Pa", f"{K} W/m/K"], ["200 Pa", f"{K} W/m/K"]]}


def dewar(more="", **options):
    return VirtualDewar(
        parse_rig(parse_document(RIG + more, "rig")), parse_specimen(FLAT), **options
    )


def mean(virtual, channel):
    read = sensor(virtual, channel)
    return np.mean([read(time) for time in np.arange(LATE, LATE + 40_000, 7.0)])


def test_sensors_read_what_the_heat_balance_says():
    virtual = dewar(pressures=[1.0])
    sccm = HEAT / LATENT / VAPOUR / GAS_AT_25 * 6e7
    assert virtual.steps[0].k_eff == pytest.approx(K)
    assert mean(virtual, "flow") == pytest.approx((sccm + 12) / 400, rel=5e-4)
    assert mean(virtual, "cold") == pytest.approx(-5.53554, abs=1e-4)
    assert mean(virtual, "gap") == pytest.approx((-2 + 10) / 2 - 0.5, abs=1e-3)


def test_a_molar_flow_is_the_vented_mass_over_the_molar_mass():
    rig = parse_document(RIG, "rig")
    rig["channels"]["flow"] = {"role": "flow", "unit": "mmol/s"}
    virtual = VirtualDewar(parse_rig(rig), parse_specimen(FLAT), pressures=[1.0])
    assert mean(virtual, "flow") == pytest.approx(HEAT / LATENT / VAPOUR / 28.0134e-6, rel=5e-4)


def test_a_scale_misses_the_vapour_that_stays_and_a_level_gauge_does_not():
    virtual = dewar(pressures=[1.0])
    mass, level = (
        virtual.true_value(role, LATE) - virtual.true_value(role, LATE + 1000)
        for role in ("mass", "level")
    )
    assert mass / 1000 == pytest.approx(HEAT / LATENT / VAPOUR, rel=1e-4)
    assert level / 1000 == pytest.approx(HEAT / LATENT / LIQUID, rel=1e-4)


def test_a_rising_barometer_stores_heat():
    virtual, shares = dewar("  room: {role: barometer, unit: hPa}", pressures=[1.0]), []
    for time in LATE + np.arange(0, 40_000, 4000):
        rise = virtual.true_value("barometer", time + 1) - virtual.true_value("barometer", time)
        shares.append(8 * SLOPE * rise / HEAT)
        expected = HEAT * (1 - shares[-1]) / LATENT / VAPOUR
        assert virtual.true_value("flow", time) == pytest.approx(expected, rel=5e-4)
    assert np.ptp(shares) > 5e-3


def test_it_is_refilled_and_any_time_can_be_asked_first():
    virtual, times = dewar(pressures=[1.0]), np.arange(0, 8 * 86400, 600.0)
    levels = np.array([virtual.true_value("level", time) for time in times]) / 0.010
    assert 0.25 < levels.min() < 0.3
    assert levels.max() == pytest.approx(0.95)
    assert (np.diff(levels) > 0.1).sum() >= 2
    assert dewar(pressures=[1.0]).true_value("level", times[900]) / 0.010 == levels[900]
    assert virtual.true_value("level", times[5]) / 0.010 == levels[5]


def test_default_steps_stay_in_the_specimens_range_and_settle():
    steps = dewar().steps
    assert [step.pressure for step in steps] == [0.1, 1.0, 10.0, 100.0]
    virtual, steady = dewar(), HEAT / LATENT / VAPOUR
    assert virtual.true_value("flow", 300) > 1.5 * steady
    assert virtual.true_value("flow", steps[0].end - 1800) == pytest.approx(steady, rel=1e-3)


def perlite(flaws=(), rig=RIG):
    rig = parse_rig(parse_document(rig.replace("value: 300 K", "unit: K"), "rig"))
    return VirtualDewar(rig, pressures=[0.01, 10], lengths=[2 * 86400, 86400], flaws=flaws)


def test_admitted_gas_makes_the_flow_jump_and_overshoot_unless_it_lags():
    prompt, lagging = (
        [virtual.true_value("flow", 2 * 86400 + since) for since in (-1, 180, 80_000)]
        for virtual in (perlite(), perlite(["lag"]))
    )
    assert prompt[1] > 1.1 * prompt[2] > 1.5 * prompt[0]
    assert lagging[1] < lagging[2] == pytest.approx(prompt[2], rel=1e-3)


def test_creep_swing_and_drift():
    virtual, day = perlite(["creep", "swing", "drift"]), np.arange(86400, 2 * 86400, 600.0)
    assert 1.05 < virtual.true_value("vacuum", 2 * 86400 - 1) / 0.01 < 1.2
    warm = [virtual.true_value("warm", time) for time in day]
    assert np.ptp(warm) == pytest.approx(3, rel=1e-3)
    flow = [virtual.true_value("flow", time) for time in day]
    assert 1 < (np.argmax(flow) - np.argmax(warm)) % 144 / 6 < 6  # hours late
    drifting, exact = sensor(perlite(["drift"]), "flow"), sensor(perlite(), "flow")
    shares = [drifting(time) / exact(time) - 1 for time in day]
    assert 0.003 < np.ptp(shares) < 0.006


def test_a_rig_keeps_its_calibration_errors_which_are_within_its_uncertainties():
    rig, errors = RIG.replace("value: 300 K", "unit: K, uncertainty: 0.5 K"), []
    for name in range(12):
        virtual = perlite(["calibration"], f"{rig}name: rig {name}")
        errors.append(sensor(virtual, "wall")(0.0) - 293.15)
    assert 0.25 < np.std(errors) < 0.75
    assert np.abs(errors).max() < 1.1
    virtual.seed = 1
    assert sensor(virtual, "wall")(0.0) - 293.15 == pytest.approx(errors[-1], abs=0.15)


def test_noise_is_seeded_and_correlated():
    noise = np.array([*map(Noise("1"), np.arange(0, 2e5, 4.37))])
    assert noise.std() == pytest.approx(1, abs=0.05)
    assert np.corrcoef(noise[1:], noise[:-1])[0, 1] > 0.5
    assert Noise("1")(0.0) == noise[0] != Noise("2")(0.0)


def test_impossible_requests_are_refused():
    with pytest.raises(InputError, match="warm wall must be above"):
        VirtualDewar(parse_rig(parse_document(RIG.replace("300 K", "70 K"), "rig")))


def test_heater_steps_add_their_power_to_the_boil_off():
    logged = RIG.replace("value: 0.5 W", "unit: W")
    rig = parse_rig(parse_document(logged, "rig"))
    steps = [(LATE, 2.0), (LATE + 7200, 0.5)]
    virtual = VirtualDewar(rig, parse_specimen(FLAT), pressures=[1.0], heater=steps)
    for time, power in ((LATE - 60, 0.0), (LATE + 7000, 2.0), (LATE + 14000, 0.5)):
        assert virtual.true_value("heater", time) == power
        heat = virtual.true_value("flow", time) * LATENT * VAPOUR
        assert heat == pytest.approx(HEAT - 0.5 + power, rel=2e-3)
    with pytest.raises(InputError, match="role heater"):
        dewar(heater=steps)
