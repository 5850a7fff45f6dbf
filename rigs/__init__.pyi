# The public names. Each is imported when it is first used.
from .errors import InputError
from .files.rig import Rig, load_rig
from .files.specimen import Specimen, load_specimen
from .shape_factors import ShapeFactor, shape_factor

__all__ = [
    "InputError",
    "Rig",
    "ShapeFactor",
    "Specimen",
    "load_rig",
    "load_specimen",
    "shape_factor",
]
