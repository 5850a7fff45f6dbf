"""The table of docs/method.md, row by row."""

from types import SimpleNamespace

import pytest

from pipeline.reduction.choice import choose
from pipeline.reduction.settling.estimate import Estimate

TOLERANCE = 0.005


def estimate(method, value, u=0.002, level=1.0, **flags):
    """The two methods may give their values in units of different levels."""
    limit, signal = value and value / level, SimpleNamespace(level=level)
    return Estimate(method, "steady", None, signal, None, {"noise": u / level}, limit, **flags)


def own(value, **keys):
    return estimate("steps", value, **keys)


def fitted(value, **keys):
    return estimate("conduction fit", value, level=2.0, **keys)


CASES = {
    "no fit": (own(1), None, "steps"),
    "no fit, and nothing of its own": (own(None), None, "steps"),
    "the fit has no value here": (own(1), fitted(None), "steps"),
    "neither has a value": (own(None), fitted(None), "steps"),
    "only the fit has one": (own(None), fitted(1), "conduction fit"),
    "only a doubtful fit has one": (own(None), fitted(1, in_doubt=True), "conduction fit"),
    "a doubtful fit yields": (own(1), fitted(1.1, in_doubt=True), "steps"),
    "held, and they agree": (own(1, is_held=True), fitted(1.003), "steps"),
    "held, but beyond 2u": (own(1, is_held=True, u=0.001), fitted(0.997), "conduction fit"),
    "held, but beyond the tolerance": (
        own(1, is_held=True, u=0.01),
        fitted(1.006),
        "conduction fit",
    ),
    "not held, though they agree": (own(1), fitted(1), "conduction fit"),
}


@pytest.mark.parametrize(("of_step", "of_fit", "method"), CASES.values(), ids=CASES)
def test_the_choice(of_step, of_fit, method):
    assert (
        choose(of_step, of_fit, TOLERANCE) is {"steps": of_step, "conduction fit": of_fit}[method]
    )
