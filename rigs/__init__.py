"""What a test is: the rig and specimen files, units, geometry, cryogens, the virtual dewar."""

from rigs.errors import InputError
from rigs.rig import Rig, load_rig
from rigs.shape_factors import ShapeFactor, shape_factor

__all__ = ["InputError", "Rig", "ShapeFactor", "load_rig", "shape_factor"]
