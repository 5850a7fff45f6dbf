"""A constant boil-off, as any instrument and any logger might record it."""

import numpy as np
import pandas as pd

from tests.pipeline.synthetic import LIQUID_DENSITY, VAPOUR_FACTOR

PULSES = ("square", "sawtooth", "sine", "random")


def _log_uniform(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _pulsing(rng, shape, period, length):
    """Fine times, s, and the flow at them over its mean."""
    time = np.arange(0, length + period, period / 50)
    phase, share = (time / period + rng.random()) % 1, _log_uniform(rng, 0.05, 1)
    duty = rng.uniform(0.08, 0.7)
    if shape == "square":
        pulse = 1.0 * (phase < duty)
    elif shape == "sawtooth":
        pulse = np.exp(-phase / duty * 3)
    elif shape == "sine":
        pulse = 1 + np.sin(2 * np.pi * phase)
    else:
        starts = np.cumsum(period * rng.gamma(3, 1 / 3, int(2 * length / period) + 9))
        since = time - np.r_[-np.inf, starts][np.searchsorted(starts, time)]
        pulse = 1.0 * (since < min(duty, 0.3) * period)
    mean = pulse[time <= length].mean() if shape == "random" else pulse[:50].mean()
    return time, 1 - share + share * pulse / mean, min(duty, 0.3)


def constant_log(seed):
    """The table, its rig, the true mass flow in kg/s, and what was drawn."""
    rng = np.random.default_rng(seed)
    meter, rate = rng.choice(["flow", "mass", "level"]), _log_uniform(rng, 20, 1000) / 3.6e6
    spacing = _log_uniform(rng, 1, 1800)
    length = np.clip(_log_uniform(rng, 3, 48) * 3600, 40 * spacing, 20_000 * spacing)
    rows = rng.choice(["even", "even", "jittered", "random", "faster when high", "dead band"])
    shape = rng.choice(PULSES) if rng.random() < 0.5 else None
    time, flow = np.array([0, 2 * length]), np.ones(2)
    if shape:  # with a dozen pulses at least, and rows enough to show them
        period = _log_uniform(rng, 30, min(max(7200, 12 * spacing), length / 12))
        time, flow, duty = _pulsing(rng, shape, period, length)
        beat = spacing / abs(spacing / period - round(spacing / period))  # slower rows show this
        is_hidden = spacing > duty * period and (length / spacing * duty < 30 or beat > length / 12)
        if is_hidden or length / period > 3000:
            shape, time, flow = None, np.array([0, 2 * length]), np.ones(2)

    seconds = np.arange(0, length, spacing)
    if rows == "jittered":
        seconds = np.sort(seconds + rng.uniform(0, 0.6 * spacing, len(seconds)))
    elif rows == "random":
        seconds = np.cumsum(spacing * (0.1 + rng.exponential(0.9, len(seconds))))
        seconds = seconds[seconds < length]
    elif rows != "even" and shape and spacing < duty * period:
        fine = np.arange(0, length, spacing / 5)
        seen, kept = np.interp(fine, time, flow), [0]
        for n in range(1, len(fine)):
            is_early = seen[kept[-1]] > 1 if rows == "faster when high" else False
            is_moved = rows == "dead band" and abs(seen[n] - seen[kept[-1]]) > 0.01
            if is_early or is_moved or n - kept[-1] >= (25 if rows == "dead band" else 5):
                kept.append(n)
        seconds = fine[kept]

    if meter == "flow":
        unit, scale = {"unit": "g/h"}, rate * 3.6e6
        true, digit = scale * np.interp(seconds, time, flow), scale * _log_uniform(rng, 1e-5, 0.02)
        noise = scale * _log_uniform(rng, 1e-3, 0.05)
    else:
        lost = np.r_[0, np.cumsum(np.diff(time) * (flow[1:] + flow[:-1]) / 2)]
        unit, scale = {"unit": "kg"}, rate
        if meter == "level":
            unit, scale = {"unit": "L"}, rate * VAPOUR_FACTOR / LIQUID_DENSITY * 1e3
        true = rng.uniform(100, 120) - scale * np.interp(seconds, time, lost)
        digit = scale * min(spacing * _log_uniform(rng, 0.02, 30), length / 8)
        noise = digit * _log_uniform(rng, 0.01, 3)
    reading = np.round((true + noise * rng.standard_normal(len(seconds))) / digit) * digit
    table = pd.DataFrame({"time [s]": np.round(seconds - seconds[0], 3), "reading": reading})
    rig = {"cryogen": "nitrogen", "channels": {"reading": {"role": str(meter), **unit}}}
    drawn = {"meter": meter, "rows": rows, "pulses": shape, "spacing": spacing, "length": length}
    drawn |= {"digit": digit / scale, "noise": noise / scale, "period": period if shape else 0}
    return table, rig, rate, drawn
