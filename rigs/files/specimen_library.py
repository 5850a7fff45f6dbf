"""The bundled specimens, as the documents that their files would hold."""

from fits.models.tabulated import tabulated_materials
from fits.published import published_points
from fits.reference import reference_powders
from rigs.files.documents import Document

_ASSUMED = "Jin et al. 2014 tested this, and give no details: every setting is assumed"

# The paper does not describe its rig either. Its bundled gap and blanket stand in this one.
_ASSUMED_GEOMETRY = {
    "shape": "enclosed-cylinder",
    "inner_diameter": "200 mm",
    "inner_height": "400 mm",
    "outer_diameter": "300 mm",
    "outer_height": "500 mm",
}
ASSUMED_RIG = {"name": "assumed", "cryogen": "nitrogen", "geometry": _ASSUMED_GEOMETRY}

POWDER_TEMPLATE = """\
# A boiloff specimen file, for `boiloff fit`, `refit`, `predict` and `size`.
# Every quantity has a unit, and may have a standard uncertainty: 61 kg/m3 +- 2 %.
# The values below are examples. Replace them with your own.

name: my-powder
material: perlite                # or glass-microspheres, eps-beads, powder
bulk_density: 61 kg/m3
particle_size: 517 um

# To fit alpha: the points.csv of `boiloff reduce`, or a table of your own that is headed like
# pressure [torr],k_eff [mW/m/K]. The path is relative to this file.
# points: results/points.csv
# warm: 293 K                    # for points that give none, and for predictions
# cold: 77 K

# To predict from a fit, copy its result here. Otherwise alpha is eq. 11 of Jin et al. (2014).
# alpha: 0.014 +- 0.001

# porosity: 0.94                 # or apparent_density; glass-microspheres and powder need one
# solid_conductivity: 1 W/m/K    # the material powder has no defaults, and needs these two
# extinction: 60 m2/kg
# gas: nitrogen
"""


def bundled_specimens() -> dict[str, Document]:
    """Each bundled specimen by the name that commands take, such as ``jin2014/kaist-eps``."""
    found: dict[str, Document] = {}
    for name, powder in reference_powders().items():
        found[name] = {
            "name": powder.name,
            "material": powder.material,
            "bulk_density": f"{powder.bulk_density:g} kg/m3",
            "particle_size": f"{powder.particle_size * 1e6:g} um",
            "porosity": f"{powder.porosity:g}",
            "provenance": powder.provenance,
            "source": powder.source + ("; particle size assumed" if powder.size_assumed else ""),
        }
        if powder.apparent_density:
            found[name]["apparent_density"] = f"{powder.apparent_density:g} kg/m3"
    assumed = {"provenance": "derived", "source": _ASSUMED}
    found["jin2014/vacuum"] = {"name": "vacuum", "material": "vacuum"} | assumed
    found["jin2014/mli-10"] = {"name": "mli-10", "material": "mli", "layers": "10"} | assumed
    for point in published_points():
        if point.name in tabulated_materials():
            found[f"published/{point.name}"] = {
                "name": point.name,
                "material": "tabulated",
                "bulk_density": f"{point.bulk_density:g} kg/m3",
                "provenance": point.provenance,
                "source": point.source,
            }
    return found
