"""What the reduction finds out, as a kind and its numbers, and the words for each kind."""

import string
from enum import Enum
from typing import Any

from fits.readable import duration, percent


class Why(Enum):
    """A kind of finding, and its sentence."""

    # Why a step is not steady.
    TOO_FEW = "too few readings to judge"
    TOO_SHORT = "only {length:duration} of data, less than the steady window"
    NO_WARM = (
        "the warm wall has no trusted reading, so there is no k_eff. If you know its temperature, "
        "reduce again with a constant such as `wall: {{role: warm, value: 293 K +- 2 K}}`"
    )
    NO_HEATER = (
        "the heater has no reading, so the heat is unknown. If you know its power, reduce again "
        "with a constant such as `heater: {{role: heater, value: 0 W}}`"
    )
    NO_BOIL_OFF = "no boil-off"
    OVERCORRECTED = "the corrections exceed the measured heat"
    LEFT_COURSE = "the boil-off left its course for the last {length:duration}"
    SHIFTED = (
        "the boil-off was level, then moved by {shift:+whole} with no logged cause. "
        "Pick the level that you trust with --window"
    )
    DISTURBED = "disturbed for more than half of its time"
    UNRECOVERED = "the boil-off does not recover between refills"
    WALLS_DISAGREE = "the warm sensors disagree by {spread:.0f} K"
    SLOW_RIG = (
        "held for {held:duration}, but earlier steps show a time constant of about "
        "{expected:duration}"
    )
    TRANSIENT = "{remainder:+percent} ± {u:percent} of transient is left"
    DRIFT_HIDES = (
        "the pressure drifts by {hourly:+percent} an hour, which could hide a transient of "
        "{hidden:percent}"
    )
    SLOW_AND_ADRIFT = (
        "the conditions drift, and heat takes about {delay:duration} to cross the gap, so a "
        "transient could be hidden"
    )
    TOO_NOISY = "too noisy or short to rule out a transient of {size:percent}"
    SWEPT = "the pressure is moving, and the conduction fit does not pin k_eff down here"

    # Why the conduction fit gave way.
    MISFIT = (
        "The conduction fit does not describe the log: from {start:hours} to {end:hours} h it is "
        "off by up to {size:+percent}. Look there for a leak, a moved sensor or an unlogged "
        "change; MLI may also behave otherwise. Each step was judged by itself."
    )
    NO_FIT = (
        "The conduction fit does not describe the log: no plausible insulation gives this "
        "boil-off. Each step was judged by itself."
    )
    UNCONVINCING = (
        "The conduction fit does not describe the log well: the boil-off follows the held "
        "pressures more slowly or less closely than conduction would. Each step was judged by "
        "itself."
    )

    # What heater steps say against the rig.
    HEATER_GAIN = (
        "The heater steps contradict the rig: '{name}' shows {response:fine} ± {u:fine} of "
        "the heater's power. If that power is right, the meter reads {off:percent} {side}, and so "
        "does every heat. Check its unit and reference, or give it `gain: {gain:.4g}`."
    )
    HEATER_UNSEEN = (
        "The heater steps contradict the rig: '{name}' shows {response:fine} ± {u:fine} of "
        "the heater's power. Check the units of both. A heater that is not in the liquid must have "
        "the role monitor, or its power is wrongly subtracted."
    )

    # What is doubtful about a window that the user picked.
    WINDOW_TOO_SHORT = "too short to tell whether it had settled"
    WINDOW_SPANS_CHANGE = "it spans a change of conditions"
    WINDOW_TRANSIENT = "{remainder:+percent} of transient is left in it"

    # What was left out of a channel.
    MASKED = "Channel '{name}': masked {counts:counted} of {total} readings."
    NO_READING = "Channel '{name}' has no valid reading. Check its column and its unit."
    SILENT = "Channel '{name}' goes without a reading for up to {length:duration}."
    OPEN = (
        "Channel '{name}' is open on and off ({times} times), so the readings in between are "
        "distrusted too. It is left out {share:extent}."
    )
    STUCK = (
        "Channel '{name}' stood at exactly one value for {length:duration}, though it is noisy "
        "elsewhere. It was stuck or at the end of its range, so that time is left out."
    )


class Finding:
    """One thing that was found, with its numbers in SI. `str` puts it into words."""

    def __init__(self, why: Why, **facts: Any) -> None:
        self.why, self.facts = why, facts

    def __str__(self) -> str:
        return _Words().format(self.why.value, **self.facts)


_NOUNS = {"overloads": "overload marker", "impossible": "impossible value", "spikes": "spike"}


class _Words(string.Formatter):
    def format_field(self, value: Any, style: str) -> str:
        match style:
            case "duration":
                return duration(value)
            case "hours":
                return f"{value / 3600:.1f}"
            case "percent" | "+percent":
                return percent(value, signed=style.startswith("+"))
            case "fine":
                return percent(value, 2)
            case "+whole":
                return percent(value, 0, signed=True)
            case "extent":
                return "throughout" if value == 1 else f"for {value * 100:.2g} % of the run"
            case "counted":
                return ", ".join(
                    f"{count} {_NOUNS[cause]}{'s' if count > 1 else ''}"
                    for cause, count in value.items()
                    if count
                )
        return format(value, style)
