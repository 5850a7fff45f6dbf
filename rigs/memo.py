"""A cache of slow, pure results, which another process can fill."""

import functools
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

# Plain numbers by call, so that JSON carries them exactly.
RESULTS: dict[str, Any] = {}
# Deliveries that are on their way. Each waits for its results, and returns them.
EXPECTED: list[Callable[[], dict[str, Any]]] = []


def remembered(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    @functools.wraps(function)
    def look_up(*arguments: Arguments.args, **named: Arguments.kwargs) -> Result:
        key = f"{function.__name__}{arguments}{sorted(named.items())}"
        while key not in RESULTS and EXPECTED:
            RESULTS.update(EXPECTED.pop(0)())
        if key not in RESULTS:
            RESULTS[key] = function(*arguments, **named)
        result: Result = RESULTS[key]
        return result

    return look_up
