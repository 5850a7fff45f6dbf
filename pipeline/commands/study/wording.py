"""The words for what a study finds."""

from fits.messages import Code

BETTER_STEPS = "Hold larger steps for longer, and return to zero at the end."


class OfStudy(Code):
    NO_RUN = "The specimen {name} has no run, and is left out."
    POINTS_NOT_READ = "A study starts from the logs, so the points that it names are not read."
    UNUSED_CALIBRATION = (
        "The calibration {log} corrects nothing, as no run names it in `calibrate_with`."
    )
    SEVERAL_HEATERS = (
        "Its runs differ in their heater calibration, so it has none.",
        "Name its own in its `calibrate_with`.",
    )
    NO_USABLE_POINT = "gave no usable point."
    NO_POINT = "its runs gave no point."
    CONTRADICTORY = "its runs contradict each other."
    NOT_REFITTED = "The correlation was not refitted: {cause}"
    NO_ALPHA = "The correlation was not refitted, as no specimen of the study gave an α."


class OfCalibration(Code):
    POWER_UNDECLARED = (
        "The heater declares no `uncertainty`, so that of the gain leaves its power out."
    )
    POOR_GAIN = "The steps fix the gain only to {u:.1f%}.", BETTER_STEPS
    GAP_UNDECLARED = (
        "The known gap, {name}, states no uncertainty, so that of the parasitic heat is too small.",
        "Give its values a `+-`, as in `emissivity: 0.05 +- 0.01`.",
    )
    NEGATIVE_HEAT = (
        "The parasitic heat is negative within its uncertainty, and its runs take it as zero."
    )
    POINTS_DISAGREE = (
        "Its points disagree by {widening:.1f} times their errors, which were widened to match. "
        "The gap may not be what its specimen says."
    )
    GAIN_REPLACED = (
        "Its rig gives '{name}' the gain {declared:g}, but the {measured:.4g} that {source} "
        "measured is used in its place."
    )
    BEYOND_RANGE = (
        "Its boil-off reaches {reach:.2g} times the highest in {source}. The gain holds there only "
        "if the meter is linear."
    )
