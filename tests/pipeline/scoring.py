"""How the reduction does on simulated runs."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from pipeline.reduction.reduce import reduce_log
from rigs import load_rig
from tests.pipeline.apparatus import apparatus_run
from tests.pipeline.built import DOWNWARD, built_run
from tests.pipeline.constant import constant_log
from tests.pipeline.drifting import FOUR_DAYS, ONE_DAY, drifting_run
from tests.pipeline.synthetic import LATENT_HEAT, VAPOUR_FACTOR, make_run


def score(seeds, **design):
    """One row for each true step of each seeded run."""
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for seed in seeds:
            run = make_run(seed, **design)
            log, rig = run.save(Path(folder))
            points = reduce_log(log, load_rig(rig)).points
            for number, (step, found) in enumerate(
                zip(run.steps, run.matches(points), strict=True)
            ):
                row = {"seed": seed, "step": number, "found": len(found), "left": step.left}
                row["saved"] = 1 - (step.end - step.start) / step.settles_after
                if len(found):
                    point = found.iloc[-1]
                    row["status"], row["reason"] = point.status, point.reason
                    row["error"] = point.k_eff / step.k_eff - 1
                    row["u"] = point.u_k_eff / step.k_eff
                rows.append(row)
    return pd.DataFrame(rows)


def summary(steps, statuses):
    answered = steps[steps.status.isin(statuses)]
    error = answered.error.abs()
    return {
        "steps": len(steps),
        "found once": (steps.found == 1).mean(),
        "answered": len(answered) / len(steps),
        "median error": error.median(),
        "worst error": error.max(),
        "median u": answered.u.median(),
        "within 2u": np.mean(error <= 2 * answered.u),
    }


DRIFTING_SETS = {
    "long steps": {"hours": FOUR_DAYS},
    "long steps, no barometer": {"hours": FOUR_DAYS, "barometer": False, "neck": True},
    "one day": {},
    "one day, late and lagging": {"awkward": True},
    "sweep": {"hours": (12, 15), "sweep": True},
}

_EVERYTHING = {"bursts": True, "drop": "undeclared", "stratified": True, "cooling_wall": True}
_FLAWS = {
    "bursts": {"bursts": True},
    "back-pressure": {"drop": "undeclared"},
    "both, stratified, cooling wall": _EVERYTHING,
}
_BUILT = {
    f"{name}, {schedule}": design | {"hours": hours}
    for name, design in _FLAWS.items()
    for schedule, hours in (("long steps", FOUR_DAYS), ("one day", ONE_DAY))
} | {
    "declared drop, one day": {"drop": "declared"},
    "back-pressure, 30 kg, long steps": {"drop": "undeclared", "full": 30.0, "hours": FOUR_DAYS},
    "back-pressure, 30 kg, one day": {"drop": "undeclared", "full": 30.0},
    "barometer in the vessel, one day": {"drop": "undeclared", "barometer": "vessel"},
    "bursts, long steps, `--method steps`": _FLAWS["bursts"]
    | {"hours": FOUR_DAYS, "creep": (0, 0), "swing": 0, "method": "steps"},
    "bursts on a scale, one day": {"bursts": True, "meter": "mass"},
    "late gas, one day": {"late_gas": True},
    "late gas, 8 h downward": {"late_gas": True, "falling": True, "hours": DOWNWARD},
    "late gas, long steps downward": {"late_gas": True, "falling": True, "hours": FOUR_DAYS[::-1]},
    "rough weather, no barometer, long steps": {
        "fronts": True,
        "barometer": None,
        "hours": FOUR_DAYS,
    },
    "MLI, one day": {"sheets": 10},
    "empty gap, one day": {"sheets": 0},
    "empty gap, held pressures": {"sheets": 0, "creep": (0, 0), "hours": (15, 5, 4, 3, 3, 3)},
}
BUILT_SETS = {name: design | {"make": built_run} for name, design in _BUILT.items()}

EIGHT_HOURS = (3, 1.5, 1, 1, 0.75, 0.75)
_APPARATUS = {
    "flat ends": {"ends": "flat"},
    "dished ends": {"ends": "ellipsoidal"},
    "a vent with a thermocouple": {"vent": "thermocouple"},
    "a vent with none": {"vent": "bare"},
    "two meters and three gauges": {"ranged": True},
    "thermometers in the powder": {"interior": True},
    "8 h, with thermometers": {"interior": True, "hours": EIGHT_HOURS},
    "8 h, without": {"hours": EIGHT_HOURS},
}
APPARATUS_SETS = {name: design | {"make": apparatus_run} for name, design in _APPARATUS.items()}


def score_drifting(seeds, method="auto", make=drifting_run, **design):
    """One row for each true step of each seeded run, or for each point of a sweep."""
    tables = []
    with tempfile.TemporaryDirectory() as folder:
        for seed in seeds:
            run = make(seed, **design)
            points = reduce_log(*run.save(Path(folder)), method=method).points
            errors = run.errors(points)
            table = pd.DataFrame({"seed": seed, "status": points.status, "error": errors})
            table["u"], table["found"] = points.u_k_eff / points.k_eff * (1 + errors), 1
            if not design.get("sweep"):
                table.index = np.searchsorted(run.edges, points.elapsed_end - 300) - 1
                table["found"] = table.groupby(level=0).seed.transform("size")
                table = table.groupby(level=0).last().reindex(range(len(run.edges) - 1))
            tables.append(table)
    return pd.concat(tables, ignore_index=True)


def score_layers(seeds):
    """One row for each layer between the thermometers of each seeded run."""
    tables = []
    for seed in seeds:
        run = apparatus_run(seed, interior=True)
        reduction = reduce_log(run.table, run.rig)
        layers = reduction.layers
        errors = run.layer_errors(reduction.points, layers)
        tables.append(layers.assign(error=errors, u=layers.u_k / layers.k * (1 + errors)))
    return pd.concat(tables, ignore_index=True)


def score_constant(seeds):
    """One row for each point of each seeded log. Errors are those of the boil-off's heat."""
    tables = []
    for seed in seeds:
        table, rig, rate, drawn = constant_log(seed)
        points = reduce_log(table, rig).points
        heat = rate * LATENT_HEAT * VAPOUR_FACTOR
        scored = {"status": points.status, "reason": points.reason, "found": len(points)}
        scored |= {"error": points.heat / heat - 1, "u": points.u_heat / heat}
        rows = pd.DataFrame(scored).reindex(range(max(len(points), 1)))
        tables.append(rows.assign(seed=seed, **drawn))
    return pd.concat(tables, ignore_index=True)
