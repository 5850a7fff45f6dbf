"""Refills in a flow, and the liquid that a scale has lost. An entry is a minute."""

import numpy as np
import pytest

from pipeline.reduction.events.refills import flashes
from pipeline.reduction.signals.inventory import boiled_by_inventory

WINDOW, STEP = 30, 200
MINUTES = np.arange(400.0)
NOISE = 1 + 0.005 * np.random.default_rng(0).standard_normal(len(MINUTES))
SURGES = {
    "flash": lambda since: 4 * np.exp(-since),
    "slow": lambda since: 1.5 * np.exp(-np.maximum(since - 3, 0) / 3),
}
# The flow's factor, its overshoot, and the gas's lag behind the gauge in minutes.
STEPS = [(3, 0.0, 0.3), (7, 0.6, 0.3), (1.3, 0.3, 0.3), (3, 0.3, 10), (0.15, 0.0, 0.3)]


def stepped(factor, overshoot, lag):
    """The flow and the pressure."""
    since = np.maximum(MINUTES - STEP, 0)
    course = factor * (1 + overshoot * np.exp(-since / 8))
    flow = 1 + (course - 1) * (1 - np.exp(-since / lag))
    return flow * NOISE, np.where(since > 0, factor**2, 1.0)


@pytest.mark.parametrize("step", STEPS, ids=str)
@pytest.mark.parametrize("surge", SURGES)
@pytest.mark.parametrize("offset", [-60, -30, -20, -10, 6, 10, 20, 30, 60])
def test_a_refill_is_found_before_and_after_a_step(step, surge, offset):
    (flow, pressure), refill = stepped(*step), STEP + offset
    flow[refill:] *= 1 + SURGES[surge](MINUTES[refill:] - refill)
    ((_, end),) = flashes(flow, pressure, 0 * flow, WINDOW)
    assert refill <= end < refill + 10


@pytest.mark.parametrize("step", STEPS, ids=str)
@pytest.mark.parametrize("trouble", ["none", "spike", "dip", "cycling", "lasting jump"])
def test_nothing_else_near_a_step_is_a_refill(step, trouble):
    flow, pressure = stepped(*step)
    if trouble == "spike":
        flow[STEP + 10] *= 5
    elif trouble == "dip":
        flow[STEP + 10 : STEP + 18] *= 0.1
    elif trouble == "cycling":
        flow *= np.where(MINUTES % 10 < 5, 1.18, 0.82)
    elif trouble == "lasting jump":
        flow[STEP + 15 :] *= 1.6
    assert flashes(flow, pressure, 0 * flow, WINDOW) == []


@pytest.mark.parametrize("digit", [0.01, 3.0])
def test_a_scales_inventory_lags_neither_at_its_ends_nor_at_a_refill(digit):
    """It loses 1 a minute, so an error is a lag in minutes."""
    true = np.arange(241.0) - 100 * (np.arange(241) > 120)
    read = np.round(true / digit) * digit
    read[[60, 180, 181, -1]] += 40  # knocks
    boiled = boiled_by_inventory(np.diff(read), WINDOW, 5.0)
    assert boiled == pytest.approx(5 + true[1:], abs=max(digit, 0.1))
