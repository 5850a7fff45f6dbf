"""The logger's messages about its settings."""

from fits.messages import Code


class OfLogger(Code):
    BY_HAND = "{use[by_hand]}: takes one {use[pressures]} to start from, and no {use[step]}."
    NO_SOURCE = (
        "channels.{name}.source: is required for logging, as in meter.mass_flow.",
        "To log without instruments, add {use[simulation]}.",
    )
    OTHER_KIND = (
        "holds a {was} run, which cannot go on with {now} rows.",
        "{change} {use[simulation]}, or log to a new file.",
    )
    RIG_KEPT = (
        "{path} keeps the rig that it began with.",
        "To use the new {keys}, give {use[rig]} when you reduce it.",
    )
    SPECIMEN_KEPT = (
        "{path} keeps the specimen that it began with.",
        "To use the new one, give {use[specimen]} when you reduce it.",
    )
    OTHER_INSTRUMENT = "{name} was {earlier}, and is now {identity}."
    NOTHING_TO_RESUME = "{path} held no run to resume, so this one is new."
    GOES_ON_WITHOUT = "Logging goes on without {names}, and keeps trying to connect."
    REMOVED = "{old} was removed, so the run is in {new}"
