"""A grid between two walls of any outline.

Each point of the outer wall is joined to the nearest point of the inner one. The inner wall is
convex, so these rays never cross, and they fan out around its corners.
"""

import itertools

import numpy as np

from fits.arrays import FloatArray
from rigs.shapes.walls import Wall

_SURVEY = 150  # rays, from which the others are spaced
_TURN = 0.3  # of the cells are spaced by the rays' direction, and the rest by length


def ray_grid(
    inner: Wall, outer: Wall, across: int, along: int, grading: float
) -> tuple[FloatArray, int]:
    """The r and z of the nodes of quadratic cells, and the ray at the inner wall's mid-height.

    The axes are the coordinate, the ray from the top down, and the node from the cold wall out.
    Cells shrink toward the cold wall and its corners with the power `grading`.
    """
    lengths = np.r_[0, np.cumsum(np.hypot(*np.diff(outer.outline, axis=0).T))]

    def rays(at: FloatArray) -> tuple[FloatArray, FloatArray]:
        ends = np.array([np.interp(at, lengths, column) for column in outer.outline.T])
        return _nearest(inner.outline, ends), ends

    survey = np.linspace(0, lengths[-1], _SURVEY)
    feet, ends = rays(survey)
    turned = np.maximum.accumulate(np.abs(np.arctan2(*(ends - feet)))) / np.pi
    measure = (1 - _TURN) * survey / lengths[-1] + _TURN * turned

    r, z = outer.outline.T
    widest = int(np.argmax(r))
    middle = float(np.interp(-inner.centre, -z, lengths))
    breaks = {0.0, middle, lengths[-1]}
    if outer.top.kind == "flat":
        breaks.add(lengths[1])
    if outer.bottom.kind == "flat":
        breaks.add(lengths[-2])
    if inner.top.kind == "flat":  # where the fan around its corner begins and ends
        breaks.add(np.interp(inner.diameter / 2, r[: widest + 1], lengths[: widest + 1]))
        breaks.add(np.interp(-inner.outline[0, 1], -z, lengths))
    if inner.bottom.kind == "flat":
        breaks.add(np.interp(-inner.diameter / 2, -r[widest:], lengths[widest:]))
        breaks.add(np.interp(-inner.outline[-1, 1], -z, lengths))

    power = grading if "flat" in (inner.top.kind, inner.bottom.kind) else 1.0
    edges = [np.zeros(1)]
    for start, end in itertools.pairwise(sorted(breaks)):
        low, high = np.interp([start, end], survey, measure)
        cells = max(round(4 * along * (high - low)), (along + 1) // 2)
        share = np.linspace(0, 1, cells + 1)[1:-1]
        share = share**power / (share**power + (1 - share) ** power)
        edges.append(np.r_[np.interp(low + (high - low) * share, measure, survey), end])
    at = _with_middles(np.concatenate(edges))
    feet, ends = rays(at)
    depth = _with_middles(np.linspace(0, 1, across + 1) ** grading)
    return feet[..., None] + (ends - feet)[..., None] * depth, int(np.searchsorted(at, middle))


def _with_middles(edges: FloatArray) -> FloatArray:
    return np.interp(np.arange(2 * len(edges) - 1) / 2, np.arange(len(edges)), edges)


def _nearest(outline: FloatArray, points: FloatArray) -> FloatArray:
    """On a line of chords, to each column of `points`."""
    starts, (dr, dz) = outline[:-1].T, np.diff(outline, axis=0).T
    r, z = points[:, :, None] - starts[:, None]
    shares = np.clip((r * dr + z * dz) / (dr**2 + dz**2), 0, 1)
    best = np.argmin((r - shares * dr) ** 2 + (z - shares * dz) ** 2, axis=1)
    return np.asarray(starts[:, best] + shares[np.arange(len(best)), best] * [dr[best], dz[best]])
