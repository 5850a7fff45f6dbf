"""Evacuated powder, after Jin, Park, Lee and Jeong (2014). Opacified powder has a larger e*."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fits.arrays import FloatArray
from fits.constants import torr
from fits.errors import ModelError
from fits.models import gases
from fits.models.area_contact import contact_conductivity, gas_path_conductivity
from fits.models.declarations import Diagnosis, Key, Parameter, require_positive
from fits.models.insulation import Conditions, Insulation, Parts, exceeds
from fits.models.powder_diagnosis import UNIT_SLIP, contact_alone_limit, find_obstacle
from fits.models.radiation import black_conductance

JIN2014_COEFFICIENTS = (-2.4, -2.7e-2, 7.2e-6)
JIN2014_DENSITIES = (35.0, 168.0)  # kg/m³
JIN2014_UNCERTAINTY = 0.5  # of ln α, by our assumption: the paper states neither it nor its k_s
JIN2014_TURNING_DENSITY = 1875.0  # kg/m³: beyond its minimum here, eq. 11 rises until it overflows
LARGEST_ALPHA = 10.0  # the contact term has long levelled off
COARSEST = 0.02  # m: a larger grain or pore is a slip of units
_DENSEST_SOLID = 23_000.0  # kg/m³
_GLASS_DENSITY = 2500.0  # kg/m³
_OPAQUE_FROM = 15  # optical thickness, below which eq. 2 overstates radiation
_COLDEST_MEAN = 100  # K, below which k_s and e* are far from their assumed values
_GRAIN_DENSITY = 1000.0  # reproduces the porosities of perlite and EPS in the paper's Table 1


class Defaults(NamedTuple):
    solid_conductivity: float  # our assumption: the paper gives none
    extinction: float  # the paper's


DEFAULTS = {
    "glass-microspheres": Defaults(1.0, 57.0),
    "perlite": Defaults(1.0, 60.0),
    "eps-beads": Defaults(0.14, 50.0),
}


def jin2014_alpha(bulk_density: ArrayLike) -> FloatArray:
    """The deformation factor α by the paper's eq. 11, for 35 to 168 kg/m³.

    >>> round(float(jin2014_alpha(100)), 5)
    0.00655
    """
    a, b, c = JIN2014_COEFFICIENTS
    density = np.asarray(bulk_density, dtype=float)
    return np.asarray(np.exp(a + b * density + c * density**2))


def radiative_conductivity(
    at: Conditions, *, bulk_density: float, extinction: float, refractive_index: float = 1.0
) -> FloatArray:
    """``16 σ n² T_r³ / (3 ρ e*)``, W/m/K, for an optically thick layer. Eqs. 2 and 3.

    ρ is in kg/m³ and e* in m²/kg. ``4 σ T_r³`` is the conductance between black walls.
    """
    free_path = 1 / (bulk_density * extinction)  # of a photon, m
    return 4 / 3 * refractive_index**2 * free_path * black_conductance(at.warm, at.cold)


def hollow_sphere_conductivity(solid: float, hollow_fraction: float) -> float:
    """Conductivity of the full sphere that conducts as a hollow one does, W/m/K. Eq. 8."""
    return 2 * solid * (1 - hollow_fraction) / (2 + hollow_fraction)


def coarse_warning(pore_size: float) -> str:
    return (
        f"A particle or pore size of {pore_size * 1e3:.4g} mm is no powder's. Check the units of "
        "particle_size and pore_size."
    )


@dataclass(frozen=True)
class Powder(Insulation):
    """An evacuated powder. `Powder.of` fills in the defaults of a known material.

    Attributes
    ----------
    bulk_density
        ρ, kg/m³.
    porosity
        φ, the share of the volume that lies between the particles.
    pore_size
        L_c, m.
    solid_conductivity
        k_s, W/m/K.
    extinction
        e*, the mass-specific extinction coefficient, m²/kg.
    alpha
        α, the deformation factor of the contacts. If it is None, eq. 11 gives it.
    hollow_fraction
        The share of a particle's volume that is hollow.
    refractive_index
        n, of the bed.
    gas
        ``nitrogen``, ``air``, ``helium``, ``argon`` or ``hydrogen``.

    References
    ----------
    Jin, Park, Lee and Jeong, "Prediction of the effective thermal conductivity of powder
    insulation", ICEC 25–ICMC 2014.
    """

    bulk_density: float
    porosity: float
    pore_size: float
    solid_conductivity: float
    extinction: float
    alpha: float | None = None
    hollow_fraction: float = 0.0
    refractive_index: float = 1.0
    gas: gases.Gas = "nitrogen"

    specimen_keys: ClassVar = {
        "bulk_density": Key("density", required=True),
        "particle_size": Key("length"),
        "pore_size": Key("length"),
        "porosity": Key("number"),
        "apparent_density": Key("density"),
        "solid_conductivity": Key("conductivity"),
        "extinction": Key("extinction"),
        "refractive_index": Key("number", highest=5),
        "alpha": Key("number", highest=LARGEST_ALPHA, zero=True),
        "gas": gases.GAS_KEY,
    }
    fittable: ClassVar = {
        "alpha": Parameter("α", 0.0, LARGEST_ALPHA, offset=1e-4, assumption="α", needs_vacuum=True),
        "pore_size": Parameter("pore size [µm]", 1e-9, 0.1, scale=1e-6, assumption="pore size L_c"),
        "solid_conductivity": Parameter(
            "solid conductivity [W/m/K]",
            1e-3,
            1e3,
            assumption="solid conductivity k_s",
            scales_gas=True,
        ),
        "extinction": Parameter(
            "extinction [m²/kg]", 0.1, 1e5, assumption="extinction e*", needs_vacuum=True
        ),
    }

    @classmethod
    def from_specimen(cls, values: Mapping[str, Any]) -> "Powder":
        settings = {key: values[key] for key in cls.specimen_keys if key in values}
        settings.setdefault("pore_size", settings.pop("particle_size", None))
        if settings["pore_size"] is None:
            raise ModelError("particle_size: this key is required, unless pore_size is given.")
        if values.get("apparent_density", np.inf) <= values["bulk_density"]:
            raise ModelError("apparent_density: that of one particle, must exceed bulk_density.")
        return cls.of(values["material"], **settings)

    def __post_init__(self) -> None:
        require_positive(
            bulk_density=self.bulk_density,
            pore_size=self.pore_size,
            solid_conductivity=self.solid_conductivity,
            extinction=self.extinction,
        )
        if self.bulk_density > _DENSEST_SOLID:
            raise ModelError(
                f"bulk_density: {self.bulk_density:g} kg/m3 is above any solid's. Check its unit."
            )
        if not 1e-3 <= self.porosity <= 1 - 1e-6:
            raise ModelError(
                f"porosity: {self.porosity:.6g} is not between 0 and 1. Give the porosity, or "
                "check bulk_density against apparent_density."
            )
        if not 0 <= self.hollow_fraction < 1:
            raise ModelError(f"apparent_density: must be below {_GLASS_DENSITY:g} kg/m3 (glass).")

    @classmethod
    def of(
        cls,
        material: str,
        *,
        bulk_density: float,
        pore_size: float,
        porosity: float | None = None,
        apparent_density: float | None = None,
        solid_conductivity: float | None = None,
        extinction: float | None = None,
        alpha: float | None = None,
        refractive_index: float = 1.0,
        gas: gases.Gas = "nitrogen",
    ) -> "Powder":
        """``perlite``, ``glass-microspheres`` or ``eps-beads`` with their defaults, or ``powder``.

        Parameters
        ----------
        material
            One of those four names. ``powder`` has no defaults.
        apparent_density
            Of one particle, kg/m³. It gives the porosity, and a microsphere's hollow fraction.
        bulk_density, pore_size, porosity, solid_conductivity, extinction
            As the attributes: in kg/m³, m, no unit, W/m/K and m²/kg.
        alpha, refractive_index, gas
            As the attributes.

        Raises
        ------
        ModelError
            If a value is impossible, or is missing and the material has no default for it.

        Examples
        --------
        >>> perlite = Powder.of("perlite", bulk_density=115, pore_size=200e-6)
        >>> round(float(perlite.conductivity(100.0, 293, 77)), 5)
        0.01301
        """
        if material in DEFAULTS:
            solid_conductivity = solid_conductivity or DEFAULTS[material].solid_conductivity
            extinction = extinction or DEFAULTS[material].extinction
        elif material != "powder":
            raise ModelError(f"'{material}' is no powder. Use: {', '.join(DEFAULTS)}, powder.")
        if solid_conductivity is None or extinction is None:
            missing = "extinction" if solid_conductivity else "solid_conductivity"
            raise ModelError(f"{missing}: is required, as the material powder has no defaults.")
        if porosity is None:
            if apparent_density is None:
                if material not in ("perlite", "eps-beads"):
                    raise ModelError(
                        f"apparent_density or porosity: one is required for {material}."
                    )
                apparent_density = _GRAIN_DENSITY
            if bulk_density >= apparent_density:
                raise ModelError(
                    f"bulk_density: {bulk_density:g} kg/m3 is not below the density of one "
                    f"particle, {apparent_density:g} kg/m3. Check its unit, or give "
                    "apparent_density."
                )
            porosity = 1 - bulk_density / apparent_density
        hollow = 0.0
        if material == "glass-microspheres" and porosity < 1:
            hollow = 1 - (apparent_density or bulk_density / (1 - porosity)) / _GLASS_DENSITY
        return cls(
            bulk_density,
            porosity,
            pore_size,
            solid_conductivity,
            extinction,
            alpha,
            hollow,
            refractive_index,
            gas,
        )

    @property
    def alpha_in_use(self) -> float:
        """`alpha`, or else that of eq. 11."""
        if self.alpha is not None:
            return self.alpha
        return float(jin2014_alpha(min(self.bulk_density, JIN2014_TURNING_DENSITY)))

    @property
    def vacuum_limit(self) -> float:
        """0.1 torr, or for fine pores, where the gas conducts a twentieth of its most; in Pa."""
        return max(0.1 * torr, gases.half_pressure(self.gas, self.pore_size) / 20)

    @property
    def bed(self) -> dict[str, float]:
        """The arguments of the area-contact model: `solid`, W/m/K, `porosity` and `alpha`."""
        solid = hollow_sphere_conductivity(self.solid_conductivity, self.hollow_fraction)
        return {"solid": solid, "porosity": self.porosity, "alpha": self.alpha_in_use}

    def parts(self, at: Conditions) -> Parts:
        continuum = gases.continuum_conductivity(self.gas, at.mean_temperature)
        half = gases.half_pressure(self.gas, self.pore_size)
        fluid = gases.pore_conductivity(at.pressure, continuum=continuum, half_pressure=half)
        return {
            "gas": gas_path_conductivity(fluid, **self.bed),
            "contact": np.full_like(at.pressure, contact_conductivity(**self.bed)),
            "radiation": radiative_conductivity(
                at,
                bulk_density=self.bulk_density,
                extinction=self.extinction,
                refractive_index=self.refractive_index,
            ),
        }

    def diagnose(
        self, varied: Sequence[str], at: Conditions, k_eff: FloatArray, sigma: FloatArray
    ) -> Diagnosis:
        def contact(alpha: float) -> float:
            return contact_conductivity(**replace(self, alpha=alpha).bed)

        vacuum, parts = ~exceeds(at.pressure, self.vacuum_limit), replace(self, alpha=0.0).parts(at)
        obstacle = find_obstacle(varied, k_eff, sigma, vacuum, parts, self.extinction)
        found = Diagnosis(obstacle)
        if "solid_conductivity" not in varied:  # any limit on α rests on k_s
            limit = contact_alone_limit(contact, LARGEST_ALPHA, k_eff, sigma)
            found = Diagnosis(obstacle, limit, obstacle is not None and obstacle.within_errors)
        if self.pore_size > COARSEST:
            return found._replace(slipped_size=self.pore_size)
        ratio = float(np.median(k_eff / replace(self, alpha=None).total(at)))
        return found if 1 / UNIT_SLIP < ratio < UNIT_SLIP else found._replace(slipped_ratio=ratio)

    def warnings(self, at: Conditions) -> list[str]:
        found = gases.condensation_warnings(self.gas, at)
        if self.pore_size > COARSEST:
            found.append(coarse_warning(self.pore_size))
        low, high = JIN2014_DENSITIES
        if self.alpha is None and not low <= self.bulk_density <= high:
            found.append(
                f"{self.bulk_density:g} kg/m³ is outside the range of Jin et al. (2014), "
                f"{low:g} to {high:g} kg/m³, so α is extrapolated."
            )
        depth = self.bulk_density * self.extinction * at.gap.thickness if at.gap else np.inf
        if depth < _OPAQUE_FROM:
            found.append(
                f"The layer's optical thickness is only {depth:.2g}. The model takes it as "
                f"opaque, and overstates radiation below about {_OPAQUE_FROM}."
            )
        if at.warm.size and at.mean_temperature.min() < _COLDEST_MEAN:
            found.append(
                f"The mean temperature is below {_COLDEST_MEAN} K. The model holds k_s and e* "
                "constant, at values meant for a layer between room temperature and 77 K."
            )
        return found

    def describe(self) -> str:
        alpha, solid = self.assumptions()["α"], self.solid_conductivity
        return f"{super().describe()}, with α = {alpha} and k_s = {solid:g} W/m/K"

    def assumptions(self) -> dict[str, str]:
        solid = f"{self.solid_conductivity:.4g} W/m/K"
        if self.hollow_fraction:
            solid += f", or {self.bed['solid']:.3g} W/m/K for the hollow sphere (Jin et al. 2014)"
        origin = " (the correlation of Jin et al. 2014)" if self.alpha is None else ""
        half = gases.half_pressure(self.gas, self.pore_size)
        return {
            "model": "evacuated powder (Jin et al. 2014)",
            "α": f"{self.alpha_in_use:.4g}{origin}",
            "bulk density": f"{self.bulk_density:.4g} kg/m³",
            "porosity": f"{self.porosity:.4g}",
            "pore size L_c": f"{self.pore_size * 1e6:.4g} µm",
            "solid conductivity k_s": solid,
            "extinction e*": f"{self.extinction:.4g} m²/kg",
            "refractive index n": f"{self.refractive_index:g}",
            "gas": f"{self.gas}, P½ = {half:.4g} Pa, k_0 at the mean boundary temperature",
        }
