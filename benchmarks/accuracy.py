"""The tables of docs/validation.md: `python -m benchmarks.accuracy`, with the `test` extra.

`drifting`, `built`, `apparatus`, `constant`, `settled` or `short` after it prints that table alone.
"""

import sys

import pandas as pd

from fits.fluids import prefer_fast_start
from tests.pipeline.scoring import (
    APPARATUS_SETS,
    BUILT_SETS,
    DRIFTING_SETS,
    score,
    score_constant,
    score_drifting,
    score_layers,
    summary,
)
from tests.pipeline.synthetic import PLAIN_SHAPES

_SEEDS = range(2000, 2060)  # apart from those of the tests
_FRESH = range(6000, 6012)
_ANSWERS = ["steady", "modelled", "extrapolated"]
DRIFTING = DRIFTING_SETS | {
    "one day, on a scale": {"meter": "mass"},
    "one day, by a level gauge": {"meter": "level"},
    "one day, a bump in k(P)": {"odd": True},
    "long steps, `--method steps`": DRIFTING_SETS["long steps"] | {"method": "steps"},
    "one day, `--method steps`": {"method": "steps"},
}
_AWKWARD = ("delayed", "stretched", "slow tail")
SETTLED = {
    "flowmeter and gauge": {},
    "flowmeter, no gauge": {"gauge": False},
    "scale, 1 g noise": {"meter": "mass"},
    "scale, no gauge": {"meter": "mass", "gauge": False},
    "level gauge, 3 g noise": {"meter": "level"},
    "flow noise of 3 %": {"noise": 0.03},
    "a row every 5 min": {"interval": 300},
} | {shape: {"shapes": (shape,)} for shape in _AWKWARD}
SHORT = {
    f"{shape}, at 3.5": {"shapes": (shape,), "lengths": (3.5, 3.5)}
    for shape in (*PLAIN_SHAPES, *_AWKWARD)
} | {f"mixed, at {low} to {high}": {"lengths": (low, high)} for low, high in ((1, 6), (0.4, 2.5))}


def seeds_of(name: str) -> range:
    """Fewer for the runs whose conduction takes long to solve."""
    return _SEEDS[: 12 if name in DRIFTING_SETS else 6 if name in DRIFTING else None]


def _row(name: str, steps: pd.DataFrame, statuses: list[str]) -> str:
    result = summary(steps, statuses)
    shares = [f"{result[key] * 100:.1f}" for key in ("found once", "answered")]
    errors = [f"{result[key] * 100:.2f}" for key in ("median error", "worst error", "median u")]
    if "left" in steps:
        unfinished = steps[steps.left.abs() >= 0.02]
        wrongly = f"{(unfinished.status == 'steady').sum()} of {len(unfinished)}"
    else:
        steady = steps[steps.status == "steady"]
        wrongly = f"{(steady.error.abs() >= 0.02).sum()} of {len(steady)}"
    cells = [name, str(len(steps)), *shares, *errors, f"{result['within 2u'] * 100:.0f}", wrongly]
    return f"| {' | '.join(cells)} |"


def _heading(what: str, answered: str, wrongly: str = "steady with 2 % left") -> None:
    columns = [what, "steps", "found once, %", f"{answered}, %", "median error, %"]
    columns += ["worst, %", "median u, %", "within 2u, %", wrongly]
    print(f"\n| {' | '.join(columns)} |\n{'|---' * len(columns)}|")


def drifting() -> None:
    _heading("a rig that drifts", "answered", "steady but 2 % off")
    for name, design in DRIFTING.items():
        print(_row(name, score_drifting(seeds_of(name), **design), _ANSWERS), flush=True)


def built() -> None:
    _heading("a rig as it is built", "answered", "steady but 2 % off")
    notes = []
    for name, design in BUILT_SETS.items():
        steps = score_drifting(_FRESH, **design)
        print(_row(name, steps, _ANSWERS), flush=True)
        if wrong := _confidently_wrong(steps, 3).sum():
            notes.append(f"{name}: {wrong}")
    print("\nBoth 2 % and 3u off:", "; ".join(notes) or "none")


def apparatus() -> None:
    _heading("one day on an apparatus", "answered", "steady but 2 % off")
    for name, design in APPARATUS_SETS.items():
        print(_row(name, score_drifting(_FRESH, **design), _ANSWERS), flush=True)
    layers = score_layers(_FRESH)
    error, covered = layers.error.abs(), (layers.error.abs() <= 2 * layers.u).mean()
    print(
        f"\n{len(layers)} layers: {error.median():.1%} in the median, {error.max():.1%} at worst,"
    )
    print(f"with a median u of {layers.u.median():.1%}, and {covered:.0%} within 2u.")


def _confidently_wrong(points: pd.DataFrame, sigmas: float) -> pd.Series:
    return points.status.isin(_ANSWERS) & (points.error.abs() > (sigmas * points.u).clip(0.02))


def constant() -> None:
    points = score_constant(range(20_000, 22_000))
    points["usable"], points["wrong"] = (
        points.status.isin(_ANSWERS),
        _confidently_wrong(points, 3.5),
    )
    columns = ["logs", "one point, %", "usable, %", "within 2u, %", "both 2 % and 3.5u off"]
    print(f"\n| a constant boil-off | {' | '.join(columns)} |\n{'|---' * 6}|")
    for is_pulsing, own in points.groupby(points.pulses.notna()):
        logs, usable = own.groupby("seed")[["found", "usable", "wrong"]].max(), own[own.usable]
        shares = (logs.found == 1, logs.usable, usable.error.abs() <= 2 * usable.u)
        cells = [len(logs), *(f"{each.mean() * 100:.1f}" for each in shares), logs.wrong.sum()]
        print(f"| {'pulsing' if is_pulsing else 'undisturbed'} |", *(f"{cell} |" for cell in cells))


def settled() -> None:
    _heading("8 to 11 time constants", "steady")
    for name, design in SETTLED.items():
        print(_row(name, score(_SEEDS, **design), ["steady"]), flush=True)


def short() -> None:
    _heading("cut short", "answered")
    savings = []
    for name, design in SHORT.items():
        steps = score(_SEEDS, **design)
        print(_row(name, steps, _ANSWERS), flush=True)
        if name.startswith(PLAIN_SHAPES):
            savings.append(steps[steps.status == "extrapolated"].saved.median())
    print("\nMedian rig time saved by an extrapolated point:", *(f"{s:.0%}" for s in savings))


if __name__ == "__main__":
    prefer_fast_start()
    tables = {
        table.__name__: table for table in (drifting, built, apparatus, constant, settled, short)
    }
    for name in sys.argv[1:] or tables:
        tables[name]()
