"""How each reader spells a setting that a message names. `fits.messages` says how they are used."""

_FIT_FIRST = "predict from the result of fit_specimen"
# Any other setting is the flag of its own name.
_FLAGS = {
    "windows": "--window",
    "pressures": "--pressure",
    "flaws": "--flaw",
    "fault_rate": "--faults",
    "by_hand": "--practice",
    "simulation": "--simulate",
    "resume=True": "--resume",
    "extrapolated=True": "--extrapolated",
    "vary='pore_size'": "--vary pore_size",
    "reference=()": "--reference none",
    _FIT_FIRST: "add --fit",
}
_STUDY_KEYS = {
    **{key: key for key in ("rig", "specimen", "windows", "exclude", "drop")},
    "reference": "refit.reference",
    "extrapolated=True": "fit: {extrapolated: true}",
    "vary='pore_size'": "fit: {vary: pore_size}",
    "reference=()": "refit: {reference: none}",
}
_WORDS = {
    "windows": "a manual window",
    "vary='pore_size'": "fitting the pore size too",
    "reference=()": "a refit without the reference data",
    _FIT_FIRST: "fit them first",
}


def on_command_line(setting: str) -> str:
    return f"`{setting}`" if setting.startswith("boiloff ") else _FLAGS.get(setting, f"--{setting}")


def in_study(setting: str) -> str | None:
    return f"`{_STUDY_KEYS[setting]}`" if setting in _STUDY_KEYS else None


def in_report(setting: str) -> str | None:
    """A report's reader runs no command, so its advice names none."""
    return _WORDS.get(setting)
