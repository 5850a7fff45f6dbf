"""The words for all that the reduction finds out."""

from fits.messages import Code

_BY_ITSELF = " Each step was judged by itself."
_HEATER = (
    "The heater steps contradict the rig: '{name}' shows {response:.2f%} ± {u:.2f%} of the "
    "heater's power."
)


class Why(Code):
    """A point's `reason`: why a step is not steady, or what is doubtful about a manual window."""

    TOO_FEW = "too few readings to judge."
    TOO_SHORT = "only {length:duration} of data, less than the steady window."
    NO_WARM = (
        "the warm wall has no trusted reading, so there is no k_eff.",
        "If you know its temperature, reduce again with a constant such as "
        "`wall: {{role: warm, value: 293 K +- 2 K}}`.",
    )
    NO_HEATER = (
        "the heater has no reading, so the heat is unknown.",
        "If you know its power, reduce again with a constant such as "
        "`heater: {{role: heater, value: 0 W}}`.",
    )
    NO_BOIL_OFF = "no boil-off."
    DRY = (
        "the boil-off had collapsed before this step, as if the liquid had run out.",
        "If it had not, pick a stretch with {use[windows]}.",
    )
    OVERCORRECTED = "the corrections exceed the measured heat."
    LEFT_COURSE = "the boil-off left its course for the last {length:duration}."
    SHIFTED = (
        "the boil-off was level, then moved by {shift:+z.0f%} with no logged cause.",
        "Pick the level that you trust with {use[windows]}.",
    )
    DISTURBED = "disturbed for more than half of its time."
    UNRECOVERED = "the boil-off does not recover between refills."
    WALLS_DISAGREE = "the warm sensors disagree by {spread:.0f} K."
    SLOW_RIG = (
        "held for {held:duration}, but earlier steps show a time constant of about "
        "{expected:duration}."
    )
    TRANSIENT = "{remainder:+z.1f%} ± {u:.1f%} of transient is left."
    DRIFT_HIDES = (
        "the pressure drifts by {hourly:+z.1f%} an hour, which could hide a transient of "
        "{hidden:.1f%}."
    )
    SLOW_AND_ADRIFT = (
        "the conditions drift, and heat takes about {delay:duration} to cross the gap, so a "
        "transient could be hidden."
    )
    TOO_NOISY = "too noisy or short to rule out a transient of {size:.1f%}."
    PUMPED_DOWN = (
        "it was reached by pumping down, and is too short to rule out a flow that is still "
        "{size:.1f%} low.",
        "Hold it for longer, or take the pressures upward.",
    )
    IN_DOUBT = (
        "{share:.0f%} of the gas left in surges that may be refills or boil-off.",
        "Note each refill as Refilled; or, if there was none, give the rig its `full_mass`.",
    )
    UNEXPLAINED = (
        "the gas that left in its window differs by {difference:+.1f%} from the result, and "
        "no event explains that.",
        "For the plain mean, pick the stretch with {use[windows]}.",
    )
    SWEPT = "the pressure is moving, and the conduction fit does not pin k_eff down here."
    WINDOW_TOO_SHORT = "too short to tell whether it had settled."
    WINDOW_SPANS_CHANGE = "it spans a change of conditions."
    WINDOW_TRANSIENT = "{remainder:+z.1f%} of transient is left in it."


class OfRunFit(Code):
    """Why the conduction fit gave way, or did not reach every step."""

    TOO_LITTLE = (
        "The conduction fit was skipped: it needs {needed:duration} with a heat, a warm wall and a "
        "logged pressure, and has {usable:duration}." + _BY_ITSELF
    )
    ENDS_DRY = (
        "The conduction fit ends at {time:hours} h, where the vessel ran dry. Each later step was "
        "judged by itself."
    )
    MISFIT = (
        "The conduction fit does not describe the log: from {start:hours} to {end:hours} h it is "
        "off by up to {size:+z.1f%}." + _BY_ITSELF,
        "Look there for a leak, a moved sensor or an unlogged change; MLI may also behave "
        "otherwise.",
    )
    NO_FIT = (
        "The conduction fit does not describe the log: no plausible insulation gives this "
        "boil-off." + _BY_ITSELF
    )
    UNCONVINCING = (
        "The conduction fit does not describe the log well: the boil-off follows the held "
        "pressures more slowly or less closely than conduction would." + _BY_ITSELF
    )


class OfChannel(Code):
    """What was left out of a channel, and what heater steps say against one."""

    MASKED = "Channel '{name}': masked {counts} of {total} readings."
    NO_READING = "Channel '{name}' has no valid reading.", "Check its column and its unit."
    SILENT = "Channel '{name}' goes without a reading for up to {length:duration}."
    OPEN = (
        "Channel '{name}' is open on and off ({times} times), so the readings in between are "
        "distrusted too. It is left out for {share:.3g%} of the run."
    )
    STUCK = (
        "Channel '{name}' stood at exactly one value for {length:duration}, though it is noisy "
        "elsewhere. It was stuck or at the end of its range, so that time is left out."
    )
    OUT_OF_RANGE = (
        "For {share:.0f%} of the run there is no reading within the `range` of {names}, so that "
        "time has none.",
        "Check the ranges, and their units.",
    )
    DISAGREE = (
        "Where both are in range, at {level:.3g} {unit}, '{first}' reads {size:+.1f%} from "
        "'{second}'. That is {sigmas:.0f} times what they declare, so their uncertainties were "
        "widened.",
        "Check their units, references, zeros and ranges.",
    )
    NECK_MISFIT = (
        "No cooling of the vent explains what {names} read, so they are not used, and u allows "
        "for any tube.",
        "Check each `position`, which counts from the cold end, and the vent's sizes.",
    )
    MISPLACED = (
        "The thermometer '{name}' does not read what conduction gives at its position, so it is "
        "left out.",
        "Check its `position`, which counts from the cold wall, its unit and its contact.",
    )
    HEATER_GAIN = (
        _HEATER
        + " If that power is right, the meter reads {off:.1f%} {side}, and so does every heat.",
        "Check its unit and reference, or give it `gain: {gain:.4g}`.",
    )
    HEATER_UNSEEN = (
        _HEATER,
        "Check the units of both.",
        "A heater that is not in the liquid must have the role monitor, or its power is wrongly "
        "subtracted.",
    )


class OfRig(Code):
    """What follows from the rig file alone."""

    NO_UNCERTAINTIES = (
        "The rig declares no sensor uncertainties, so u leaves out calibration and is too small to "
        "publish.",
        "Add `uncertainty` to its channels.",
    )
    UNDECLARED = "No uncertainty is declared for {names}, so u leaves that out."
    NO_WARM = (
        "No channel has the role warm, so there is no k_eff.",
        "If the wall was not logged, add a constant such as "
        "`wall: {{role: warm, value: 293 K +- 1 K}}`.",
    )
    NO_LIQUID_MASS = (
        "The barometric correction is off: the rig gives no `liquid_mass` or `full_mass`."
    )
    HELIUM_VAPOUR = (
        "The barometric correction ignores the heat stored in the vapour, which for helium is 17 "
        "to 32 % of that correction."
    )
    GAS_UNKNOWN = (
        "No specimen names the gas in the gap, so the `gas_factor` of {names} is not used.",
        "If it is not nitrogen, give a specimen with its `gas`.",
    )
    NO_GAS_FACTOR = (
        "The `gas_factor` of {names} has none for {gas}, so the pressure is as for nitrogen.",
        "Add it from the gauge's manual.",
    )
    UNUSUAL_REFERENCE = (
        "Channel '{name}': {unit} usually refers to {usual:.0f} °C, but `reference` is "
        "{given:.3g} °C, which is what is used."
    )


class OfRun(Code):
    """Of a run and its points."""

    NEEDS_RIG = (
        "is not a boiloff run file, so it needs a rig.",
        "Give {use[rig]}.",
        "{use[boiloff init --from LOG]} drafts one.",
    )
    NOTE_ELSEWHERE = (
        "note {number}, '{text}', is not used: its time is not in the log.",
        "Was it written for another log, or with another clock?",
    )
    NO_STEP = (
        "No step was found: the conditions were never held for a third of the steady window.",
        "Shorten `steady.window`.",
        "Or pick a stretch with {use[windows]}.",
    )
    BUMP = (
        "the boil-off moved by {size:+z.1f%} in the step's last {length:duration}, with no logged "
        "cause. The point is from the undisturbed part before that."
    )
    UNREAD_END = (
        "the warm wall or the heater has no reading for the step's last {length:duration}. The "
        "point is from before that."
    )
    OVERLOADED = (
        "{share:.1f%} of the readings of '{name}' were overloads. The channel is distrusted there: "
        "if it was over its range, the boil-off is too low."
    )
    FAR_FROM_SATURATION = (
        "the cold sensor is up to {excess:+.1f} K from the saturation temperature of {cryogen}.",
        "Check its cold junction and contact, or give it the role monitor to use saturation.",
    )
    RAN_DRY = "the boil-off collapsed afterwards, as if the liquid had run out."
    NO_HEAT = "the heat is not positive.", "Check the flow and corrections."
    WALLS_DIFFER = (
        "the warm sensors differ by up to {spread:.0f} K, and were averaged.",
        "Check each one.",
    )
    GAUGE_PINNED = (
        "the gauge stood at exactly its highest or lowest value. If that is the end of its range, "
        "the pressure is wrong."
    )
    WEATHER = (
        "no barometer was logged, so u includes typical weather, up to {share:.2f%} of the heat.",
        "A barometer would bring u of that heat from {u:.2f%} to {better:.2f%}.",
    )
    BURSTS = (
        "The liquid boiled in {number:count burst}, with {share:.2g%} of the gas. That gas is "
        "counted, as heat that the liquid had withheld."
    )
    PULSES = (
        "The gas left in pulses for {length:duration}, so the boil-off was averaged over whole "
        "cycles there.",
        "Check that the meter's range holds their peaks.",
    )
    SURGES = (
        "The log does not tell a burst from a refill in {number:count surge}, first at "
        "{time:hours} h. That gas, {share:.2g%} of all, is left out, and is a term of u.",
        "Note each refill as Refilled, and give the rig its `full_mass`.",
    )
    DROP_FITTED = (
        "The boil-off lags the heat, as behind a vent that takes {pressure:.3g} hPa at {grams:.3g} "
        "g/h. The cold boundary and the latent heat allow for that.",
        "Gas that is slow to enter the insulation can look the same, so measure the drop, and "
        "declare it as `vent_drop`.",
    )
    DROP_READ = (
        "The barometer rises with the flow, by {pressure:.3g} hPa at {grams:.3g} g/h, so it is "
        "taken to read the vessel's own pressure, upstream of the meter."
    )
    NO_PRESSURE = "the gauge gave no pressure."
    NO_K_EFF = "no k_eff, for want of a trusted warm temperature above the cold one."
    NO_COLD_SENSOR = "With no cold sensor to trust, the saturation temperature stands in."
    NO_BAROMETER = "With no barometer to trust, `vent_pressure` stands in."
    OVERDRAWN = (
        "By {time:duration} into the log, more than `full_mass` had boiled off with no refill in "
        "sight.",
        "Check `full_mass`: the liquid's part in the corrections is wrong from there on.",
    )
    BELOW_LEVELS = (
        "The liquid fell to {share:.0f%} of `full_mass`, below the lowest level of "
        "`parasitic_heat`, whose line was extended."
    )
