"""Libraries that only some rigs need."""

from importlib.util import find_spec

_LIBRARIES = {"modbus": "pymodbus", "visa": "pyvisa"}


def missing_extra(extra: str) -> str | None:
    """What to tell a user who lacks this extra of the distribution; None if it is installed."""
    library = _LIBRARIES[extra]
    if find_spec(library):
        return None
    return f'needs the package {library}. Install it with: pip install "boiloff[{extra}]"'
