"""Simulated runs on an apparatus as it is built, with none of the product's code.

The dished vessel is finite volumes on a square grid. The vent is solved by collocation, with other
laws for its gas, a Nusselt number that grows with the flow, and a wall that lags. Each instrument
is off by a draw from what it declares, and reads nonsense outside its range.
"""

import functools
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.integrate import solve_bvp
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq

from tests.pipeline import drifting
from tests.pipeline.built import boiling_point, lagged
from tests.pipeline.drifting import DAY, HOUR, ONE_DAY, DriftingRun, Network
from tests.pipeline.synthetic import (
    ENTHALPY_SLOPE,
    GAS_DENSITY,
    LATENT_HEAT,
    SATURATION,
    START,
    VAPOUR_FACTOR,
    correlated,
)

FULL_MASS, SCCM = 10.0, 6e7 / GAS_DENSITY["25 degC"]  # kg; and sccm for each kg/s
DISHED, _DISHED_SHAPE_FACTOR = (0.2, 0.4, 0.3, 0.5), 7.32358  # of tests/checks/dished_ends.csv
_STEEL = (-1.4087, 1.3982, 0.2543, -0.626, 0.2334, 0.4256, -0.4658, 0.165, -0.0199)
_TUBES = [(25, 0.5, 150), (12.7, 0.5, 150), (40, 0.8, 300)]  # diameter, wall and length, mm
_DEPTHS = (0.2, 0.45, 0.7)  # of the gap
# Each one's range, in sccm or in Pa, and its uncertainty: a share, and a fixed part.
_METERS = {"small": (40, 2000, 0.004, 0.0), "large": (1000, 50_000, 0.004, 20.0)}
_GAUGES = {"ion": (1e-6, 0.3, 0.1, 0.0), "low": (0.15, 1333, 0.002, 0.005)}
_GAUGES["high"] = (133, 133_300, 0.002, 3.0)


@functools.cache
def dished(cell=0.005):
    """The upper half of a vessel with ellipsoidal ends in another, doubled."""

    def beyond(r, z, diameter, height):
        return np.hypot(2 * r / diameter, max(z - height / 2 + diameter / 4, 0) * 4 / diameter) - 1

    def side(r, z):
        return -1 if beyond(r, z, *DISHED[:2]) <= 0 else int(beyond(r, z, *DISHED[2:]) >= 0)

    grid = [(i, j) for j in range(round(0.25 / cell)) for i in range(round(0.15 / cell))]
    inside = [each for each in grid if not side(*((np.array(each) + 0.5) * cell))]
    number, links = {each: n for n, each in enumerate(inside)}, []
    for (i, j), own in number.items():
        here = (np.array([i, j]) + 0.5) * cell
        for way in np.array([(1, 0), (-1, 0), (0, 1), (0, -1)]):
            other, link = (
                number.get(tuple(np.add([i, j], way))),
                4 * np.pi * (here[0] + way[0] * cell / 2),
            )
            if other is None and (np.add([i, j], way)).min() >= 0:
                is_warm = side(*(here + way * cell)) > 0
                wall = DISHED[2:] if is_warm else DISHED[:2]
                share = brentq(
                    lambda s, w=way, x=here, at=wall: beyond(*(x + s * w * cell), *at), 0, 1
                )
                links.append((own, len(inside) + is_warm, link / max(share, 0.02)))
            elif other is not None and other > own:
                links.append((own, other, link))
    volume = np.array([4 * np.pi * (i + 0.5) * cell**3 for i, _ in inside])
    network = Network(volume, *map(np.array, zip(*links, strict=True)))
    _, size = network.step(np.zeros(len(inside)), np.array([0.0, 1.0]), 1.0, 0.0, 1.0, 1.0)
    assert abs(size / _DISHED_SHAPE_FACTOR - 1) < 0.005
    network.conductance *= _DISHED_SHAPE_FACTOR / size
    return network


def tube(flow, nusselt, sizes, warm):
    """The heat that it gives the liquid, W, and its temperature half-way, K."""
    diameter, wall, length = np.array(sizes) / 1e3
    area = np.pi * wall * (diameter - wall)

    def slopes(_, y):
        metal, gas = np.clip(y[:2], 60, 330)
        k = 10 ** np.polynomial.polynomial.polyval(np.log10(metal), _STEEL)
        passed = nusselt * np.pi * 0.0255 * (gas / 295) ** 1.5 * 407 / (gas + 112) * (y[0] - y[1])
        capacity = 1041 + 80 * np.exp((SATURATION - gas) / 22)
        return np.array([y[2] / k / area, passed / flow / capacity, passed])

    def ends(cold, hot):
        return [cold[0] - SATURATION, cold[1] - SATURATION, hot[0] - warm]

    x = np.linspace(0, length, 60)
    line = np.linspace(SATURATION, warm, 60)
    solved = solve_bvp(slopes, ends, x, np.array([line, line, 0.3 + 0 * x]), tol=1e-3)
    assert solved.success
    return solved.y[2, 0], solved.sol(length / 2)[0]


@dataclass
class ApparatusRun(DriftingRun):
    seconds: np.ndarray  # from the first row
    pressure: np.ndarray  # Pa, at those
    sphere: tuple  # its diameters, m, if it is one
    depths: np.ndarray  # where its thermometers really are, m

    def true_pressure(self, points):
        windows = zip(points.elapsed_start, points.elapsed_end, strict=True)
        return np.array(
            [np.interp(np.linspace(*at), self.seconds, self.pressure).mean() for at in windows]
        )

    def errors(self, points):
        return super().errors(points.assign(pressure=self.true_pressure(points)))

    def layer_errors(self, points, layers):
        """Against the mean of the true k over each layer's temperatures."""
        pressures = self.true_pressure(points)[layers.point - 1]
        ends = zip(pressures, layers.warm, layers.cold, strict=True)
        return layers.k / [self.powder.k_eff(*at) for at in ends] - 1


def apparatus_run(
    seed, hours=ONE_DAY, *, ends=None, vent=None, ranged=False, interior=False, misplaced=0.0
):
    """A sphere, unless it has `ends`, "flat" or "ellipsoidal". `vent` is "bare" or "thermocouple".

    The middle one of the `interior` thermometers is `misplaced` by this share of the gap.
    """
    rng, own = np.random.default_rng(seed), np.random.default_rng([seed, 2])
    powder, sizes = drifting.Powder(rng, odd=False), drifting.SPHERES[rng.integers(3)]
    geometry, keys = {"shape": "sphere"}, ("inner_diameter", "outer_diameter")
    network = drifting.sphere(*sizes)
    if ends:
        sizes, network = DISHED, drifting.cylinder(DISHED) if ends == "flat" else dished()
        geometry = {"shape": "enclosed-cylinder", "method": "fem"}
        geometry |= {"inner_ends": ends, "outer_ends": ends}
        keys = ("inner_diameter", "inner_height", "outer_diameter", "outer_height")
    geometry |= {key: f"{size} m" for key, size in zip(keys, sizes, strict=True)}

    edges = HOUR * np.concatenate([[0], np.cumsum(hours)])
    fine = [edge + np.arange(0, 1800, 15) for edge in edges[:-1]]
    grid = np.unique(np.r_[np.arange(0, edges[-1] + 150, 60.0), *fine, np.geomspace(0.5, 14, 8)])
    time = (grid[1:] + grid[:-1]) / 2
    pressure = drifting.gauge_pressures(
        rng, time, edges, False, (0.05, 0.2), False, 7e4 if ranged else 110
    )

    def wave(size, period):
        return size * np.sin(2 * np.pi * time / period + rng.uniform(0, 2 * np.pi))

    warm = rng.uniform(291, 297) + wave(1.5, DAY)
    weather = wave(rng.uniform(40, 100), DAY / 2) + wave(rng.uniform(300, 900), 4.6 * DAY)
    cells, cold = [], boiling_point(weather)
    heat = drifting.conduct(network, powder, grid, pressure, warm, cold, cells)
    rows = np.arange(30, edges[-1], 30.0)

    def logged(values, noise=0.0):
        return np.interp(rows, time, values) + noise * rng.standard_normal(len(rows))

    rig = {"name": "simulated", "cryogen": "nitrogen", "geometry": geometry}
    rig["liquid_mass"] = f"{FULL_MASS} kg"
    channels = {"wall": {"role": "warm", "unit": "K"}, "room": {"role": "barometer", "unit": "Pa"}}
    table = {"wall": logged(warm, 0.04), "room": logged(101_325 + weather, 2.0)}
    per_flow = (LATENT_HEAT - 0.109 * weather) * VAPOUR_FACTOR
    heat = heat - FULL_MASS * ENTHALPY_SLOPE * np.gradient(weather, time)
    if vent:
        size, nusselt = _TUBES[own.integers(len(_TUBES))], own.uniform(3, 7)
        neck, halfway = _vent(own, size, nusselt, time, heat / per_flow, warm)
        heat = heat + neck
        typed = {
            key: f"{mm} mm" for key, mm in zip(("diameter", "wall", "length"), size, strict=True)
        }
        rig["heat_paths"] = {"neck": {"material": "stainless-304", "vent": True, **typed}}
        if vent == "thermocouple":
            channels["tube"] = {"role": "neck", "unit": "K", "uncertainty": "0.5 K"}
            channels["tube"]["position"] = f"{size[2] / 2} mm"
            table["tube"] = logged(halfway, 0.05) + own.normal(0, 0.5)

    noise = 0.005 * rng.standard_normal(len(rows)) + 0.003 * correlated(rng, len(rows), 30, 240)
    flow = logged(heat / per_flow * SCCM) * (1 + noise)
    flow += logged(wave(0.003 * np.median(flow[rows < edges[1]]), DAY))
    meter, gauge = (
        {"role": "flow", "unit": "sccm", "reference": "25 degC"},
        {"role": "vacuum", "unit": "Pa"},
    )
    if ranged:
        for true, common, several in ((flow, meter, _METERS), (logged(pressure), gauge, _GAUGES)):
            for name, declared in several.items():
                table[name], channels[name] = _ranged(own, true, common, *declared)
    else:
        channels |= {"flow": meter, "gap": gauge}
        table |= {"flow": flow, "gap": np.exp(logged(np.log(pressure), 0.006))}

    depths = np.empty(0)
    if interior:
        gap, radii = np.ptp(sizes) / 2, drifting.sphere_radii(*sizes)
        depths = gap * np.array(_DEPTHS) + own.normal(0, 2e-4, 3) + [0, misplaced * gap, 0]
        profile = CubicSpline(radii[1:-1] - radii[0], np.array(cells), axis=1)(depths)
        for n, share in enumerate(_DEPTHS):
            placed = {"position": f"{gap * share * 1e3:.2f} mm +- 0.2 mm", "uncertainty": "0.3 K"}
            channels[f"t{n + 1}"] = {"role": "interior", "unit": "K", **placed}
            table[f"t{n + 1}"] = logged(lagged(time, profile[:, n], 30), 0.05) + own.normal(0, 0.3)
    table = pd.DataFrame({"Time": START + pd.to_timedelta(rows - rows[0], unit="s"), **table})
    rig["channels"] = channels
    return ApparatusRun(
        table, rig, powder, edges - rows[0], time - rows[0], pressure, sizes, depths
    )


def _vent(rng, sizes, nusselt, time, other, warm):
    """Its heat, W, and its temperature half-way, K, where the gap alone would vent so many kg/s."""
    flows = np.geomspace(max(other.min(), 1e-6), 1.2 * other.max() + 5e-6, 12)
    solved = [
        [tube(flow, nusselt * (flow / 1e-5) ** 0.03, sizes, wall) for flow in flows]
        for wall in (290.0, 298.0)
    ]
    low, high = (CubicSpline(np.log(flows), each) for each in solved)
    alloy, share, neck = 1 + rng.normal(0, 0.02), (warm[:, None] - 290) / 8, 0.0
    for _ in range(8):
        flow = np.log(np.clip(other + neck / LATENT_HEAT / VAPOUR_FACTOR, *flows[[0, -1]]))
        neck, halfway = (low(flow) * (1 - share) + high(flow) * share).T
        neck = neck * alloy
    return lagged(time, neck, 200), lagged(time, halfway, 200)


def _ranged(rng, true, common, low, high, share, fixed):
    """Its readings, and its channel."""
    noise = rng.standard_normal(len(true))
    reading = true * (1 + rng.normal(0, share) + 0.003 * noise) + fixed * (rng.normal() + noise / 3)
    above = {
        "pinned": 1.1 * high,
        "pinned within": 0.98 * high,
        "zero": 0.0,
        "noise": high * rng.uniform(0.05, 0.9, len(true)),
        "fault": 9.9e9,
    }
    below = {"pinned": low, "zero": 0.0, "noise": low * 0.3 * noise, "fault": 9.9e9}
    for nonsense, is_outside in ((above, true > high), (below, true < low)):
        reading = np.where(is_outside, nonsense[rng.choice(list(nonsense))], reading)
    unit = common["unit"]
    declared = {"range": [f"{low} {unit}", f"{high} {unit}"]}
    return reading, common | declared | {"uncertainty": [f"{share * 100} %", f"{fixed} {unit}"]}
