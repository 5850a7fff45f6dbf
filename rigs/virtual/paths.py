"""The virtual dewar's neck and supports, from tables that are quick to read at each step."""

import numpy as np

from rigs.files.rig import Rig
from rigs.path_heats import path_heats, vent_temperature

_FLOWS = np.r_[0.0, np.geomspace(1e-8, 1e-2, 400)]  # kg/s
_SPAN = 2.0  # K to each side of the warm wall, between which the tables are straight


class VirtualPaths:
    """`per_flow` is the heat that vents one kg, J. The vent is cooled with this Nusselt number."""

    def __init__(self, rig: Rig, warm: float, cold: float, per_flow: float, nusselt: float) -> None:
        self._rig, self._warm, self._cold, self._nusselt = rig, warm, cold, nusselt
        self._per_flow, self._walls = per_flow, np.array([[warm - _SPAN], [warm + _SPAN]])
        heats = path_heats(rig, _FLOWS, self._walls, cold, nusselt).values()
        self._heats = sum(heats, np.zeros((2, len(_FLOWS))))

    def heat(self, other: float, warm: float) -> float:
        """Of all paths, W, when so many watts reach the liquid in other ways."""
        if not self._rig.heat_paths:
            return 0.0
        share = (warm - self._warm + _SPAN) / (2 * _SPAN)
        heats = self._heats[0] + share * (self._heats[1] - self._heats[0])
        return float(np.interp(other, _FLOWS * self._per_flow - heats, heats))

    def temperature(self, at: float, flow: float, warm: float) -> float:
        """Of the vent, K, so many metres from its cold end, at a flow in kg/s."""
        return float(vent_temperature(self._rig, at, flow, warm, self._cold, self._nusselt))
