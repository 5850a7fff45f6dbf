"""Digests of what a rig declares, by which a fit tells the runs that share a calibration."""

import hashlib
import json
import re
from collections.abc import Iterable, Mapping, Sequence

from fits.readable import term_of
from rigs.files.channels import Role
from rigs.files.rig import Rig

_ROLES: dict[str, tuple[Role, ...]] = {
    "warm": ("warm",),
    "cold": ("cold",),
    "cold_junction": ("warm", "cold"),
    "vent_pressure": ("barometer",),
    "heater": ("heater",),
    "vent_cooling": ("neck",),
}
_KEYS = {"dimensions": "geometry", "shape_model": "geometry", "vent_cooling": "heat_paths"}
_OF_THE_LOG = ("source", "column", "unit", "logged_unit")  # one sensor may be logged in any way
_TYPOGRAPHY = re.compile(r'[ "\[\]]')  # [15%] says what 15 % does


def calibration_digests(
    rig: Rig, terms: Iterable[str], measured: Mapping[str, str], gauges: Sequence[str] = ()
) -> str:
    """``term=digest`` for the foremost of the `gauges` and each shared term.

    It is of the rig's name and the term's keys. A term that a calibration run `measured` has that
    run's digest, whatever the rig is.
    Stored points are compared by these, so what goes into one must never change.
    """
    document, digests = rig.document, []
    own = {"flow": [rig.rate_channel], "pressure": [*gauges, *rig.with_role("vacuum")][:1]}
    own |= {term_of("flow", n) + part: [n] for n in rig.rate_channels for part in ("", "_zero")}
    for name, path in (document.get("heat_paths") or {}).items():
        document[term_of("heat_path", name)] = path
    for term in ("pressure", *terms):
        names = own.get(term) or rig.with_role(*_ROLES.get(term, ()))
        channels = [
            {
                key: text
                for key, text in document["channels"][name].items()
                if key not in _OF_THE_LOG
            }
            for name in names
        ]
        declared = [rig.name, document.get(_KEYS.get(term, term)), channels]
        text = _TYPOGRAPHY.sub("", json.dumps(declared, sort_keys=True, default=str))
        digests.append(f"{term}={measured.get(term) or digest(text)}")
    return " ".join(digests)


def digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:6]
