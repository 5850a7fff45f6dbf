"""Runs that cannot be of one insulation, whatever its model.

k_eff never falls as the pressure rises, and it rises ever more slowly. So the curve through one
run's points lies on or above the straight lines that join them, from the origin on, and no point of
the same insulation can lie below those lines.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import permutations

import numpy as np

from fits.arrays import FloatArray
from fits.specimen.estimates import Contradiction
from fits.specimen.objective import Objective
from fits.specimen.selection import Points
from fits.specimen.weighting import TRUSTED_SCATTER

_SIGMAS = 4.0  # of a difference: a fit may compare a hundred, and none must exceed it by chance
_TEMPERATURE_LAW = 0.5  # the share of the model's correction to other walls that may be wrong


def contradictions(objective: Objective, x: FloatArray, points: Points) -> list[Contradiction]:
    """For each pair of runs that contradict each other, the point that shows it best."""
    worst: dict[frozenset[str], Contradiction] = {}
    for found in sorted(_shortfalls(objective, x, points), key=lambda each: each.ratio):
        worst[frozenset((found.lower, found.higher))] = found
    return sorted(worst.values(), key=lambda each: -each.ratio)


def _shortfalls(objective: Objective, x: FloatArray, points: Points) -> Iterator[Contradiction]:
    runs = sorted(set(points.source) - {""})
    if len(runs) < 2:
        return
    x, at = objective.unpulled(x), objective.at
    model = objective.model(x)
    walls = {wall: np.full_like(at.warm, np.median(getattr(at, wall))) for wall in ("warm", "cold")}
    to_same_walls = model.total(replace(at, warm=walls["warm"], cold=walls["cold"])) / model.total(
        at
    )
    k_eff = points.k_eff * to_same_walls
    own = objective.sigma if np.isfinite(points.u_own).any() else TRUSTED_SCATTER
    # One column for each independent error, W/m/K. What two runs share cancels between them.
    errors = k_eff[:, None] * np.column_stack(
        [
            np.eye(len(k_eff)) * own,
            objective.slopes(x)[:, len(objective.names) :],
            _TEMPERATURE_LAW * np.log(to_same_walls),
        ]
    )
    for lower, higher in permutations(runs, 2):
        mine, theirs = points.source == lower, points.source == higher
        weights = _joining_lines(at.pressure[mine], at.pressure[theirs])
        least = weights @ k_eff[theirs]
        u = np.linalg.norm(weights @ errors[theirs] - errors[mine], axis=1)
        ratios = np.where(least - k_eff[mine] > _SIGMAS * u, least / k_eff[mine], 0.0)
        if ratios.any():
            pressure = float(at.pressure[mine][ratios.argmax()])
            yield Contradiction(str(lower), str(higher), pressure, float(ratios.max()))


def _joining_lines(pressure: FloatArray, nodes: FloatArray) -> FloatArray:
    """The matrix that turns the k_eff at rising `nodes` into those lines at each `pressure`."""
    start = [0.0] if nodes[0] > 0 else []
    columns = [np.interp(pressure, [*start, *nodes], [*start, *one]) for one in np.eye(len(nodes))]
    return np.column_stack(columns)
