"""What a test is: the rig and specimen files, units, geometry, cryogens, the virtual dewar."""

from rigs.errors import InputError
from rigs.files.rig import Rig, load_rig
from rigs.files.specimen import Specimen, load_specimen
from rigs.shape_factors import ShapeFactor, shape_factor

__all__ = [
    "InputError",
    "Rig",
    "ShapeFactor",
    "Specimen",
    "load_rig",
    "load_specimen",
    "shape_factor",
]
