"""The heat that a rig's neck, supply line and supports conduct to the liquid."""

import numpy as np
from numpy.typing import ArrayLike

from fits.arrays import FloatArray
from rigs.files.rig import Rig
from rigs.materials import MATERIALS
from rigs.vent_tube import LAMINAR, VentTube


def path_heats(
    rig: Rig, flow: ArrayLike, warm: ArrayLike, cold: ArrayLike, nusselt: float = LAMINAR
) -> dict[str, FloatArray]:
    """Each path's, W, between these boundaries, K, while so many kg/s leave by the vent."""
    heats = {}
    for name, path in rig.heat_paths.items():
        heat = MATERIALS[path.material].integral(cold, warm) * path.section / path.length.value
        if path.vent:
            each, hot = np.broadcast_arrays(np.divide(flow, path.count), warm)
            heat = heat * vent_of(rig).cooling(each, hot, nusselt)
        heats[name] = path.count * heat
    return heats


def vent_temperature(
    rig: Rig, at: float, flow: ArrayLike, warm: ArrayLike, cold: ArrayLike, nusselt: float = LAMINAR
) -> FloatArray:
    """Of the vent's wall, K, so many metres from its cold end."""
    assert rig.vent_path
    each, hot = np.broadcast_arrays(np.divide(flow, rig.vent_path.count), warm)
    return np.asarray(
        np.add(cold, np.subtract(warm, cold) * vent_of(rig).rise(each, hot, nusselt, at))
    )


def vent_of(rig: Rig) -> VentTube:
    """For a rig that has a `vent_path`."""
    path = rig.vent_path
    assert path
    boiling = float(rig.fluid.saturation(rig.vent_pressure.value).temperature)
    return VentTube(MATERIALS[path.material], path.section, path.length.value, rig.cryogen, boiling)
