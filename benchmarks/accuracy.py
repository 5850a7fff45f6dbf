"""The tables of docs/validation.md: `python -m benchmarks.accuracy`, with the `test` extra."""

import pandas as pd

from fits.fluids import prefer_fast_start
from tests.pipeline.scoring import score, summary
from tests.pipeline.synthetic import PLAIN_SHAPES

_SEEDS = range(2000, 2060)  # none of them was used to choose the method's settings
_AWKWARD = ("delayed", "stretched", "slow tail")
_SETTLED = {
    "flowmeter and gauge": {},
    "flowmeter, no gauge": {"gauge": False},
    "scale, 1 g noise": {"meter": "mass"},
    "scale, no gauge": {"meter": "mass", "gauge": False},
    "level gauge, 3 g noise": {"meter": "level"},
    "flow noise of 3 %": {"noise": 0.03},
    "a row every 5 min": {"interval": 300},
} | {shape: {"shapes": (shape,)} for shape in _AWKWARD}


def _row(name: str, steps: pd.DataFrame, statuses: list[str]) -> str:
    result = summary(steps, statuses)
    shares = [f"{result[key] * 100:.1f}" for key in ("found once", "answered")]
    errors = [f"{result[key] * 100:.2f}" for key in ("median error", "worst error", "median u")]
    unfinished = steps[steps.left.abs() >= 0.02]
    wrongly = f"{(unfinished.status == 'steady').sum()} of {len(unfinished)}"
    cells = [name, str(len(steps)), *shares, *errors, f"{result['within 2u'] * 100:.0f}", wrongly]
    return f"| {' | '.join(cells)} |"


def _heading(what: str, answered: str) -> None:
    columns = [what, "steps", "found once, %", f"{answered}, %", "median error, %"]
    columns += ["worst, %", "median u, %", "within 2u, %", "steady with 2 % left"]
    print(f"\n| {' | '.join(columns)} |\n{'|---' * len(columns)}|")


def main() -> None:
    prefer_fast_start()
    _heading("8 to 11 time constants", "steady")
    for name, design in _SETTLED.items():
        print(_row(name, score(_SEEDS, **design), ["steady"]), flush=True)
    _heading("cut short", "answered")
    answers, savings = ["steady", "extrapolated"], []
    for shape in (*PLAIN_SHAPES, *_AWKWARD):
        steps = score(_SEEDS, shapes=(shape,), lengths=(3.5, 3.5))
        print(_row(f"{shape}, at 3.5", steps, answers), flush=True)
        if shape in PLAIN_SHAPES:
            savings.append(steps[steps.status == "extrapolated"].saved.median())
    for low, high in ((1, 6), (0.4, 2.5)):
        print(_row(f"mixed, at {low} to {high}", score(_SEEDS, lengths=(low, high)), answers))
    print("\nMedian rig time saved by an extrapolated point:", *(f"{s:.0%}" for s in savings))


if __name__ == "__main__":
    main()
