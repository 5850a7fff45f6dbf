"""The keys of a specimen file, for each kind of material, and the model that they describe."""

import re
from typing import Annotated, Any, Literal

import pydantic

from fits.constants import atm
from fits.models.gas_filled import GasFilled
from fits.models.gases import Gas
from fits.models.insulation import DEFAULT_COLD, DEFAULT_WARM, Insulation
from fits.models.measured import Measured
from fits.models.mli import Multilayer
from fits.models.powder import Powder
from fits.models.tabulated import Tabulated
from fits.models.vacuum import Vacuum
from fits.reference import tabulated_materials
from fits.sample import Provenance
from rigs.errors import InputError, did_you_mean
from rigs.files.quantities import Quantity, split_number
from rigs.files.schema import Length, Pressure, Section, Temperature, quantity
from rigs.units import Unit

_PURE_NUMBER = Unit("", "fraction", 1.0)


def _number(highest: float, *, zero: bool = False) -> pydantic.PlainValidator:
    """Annotation for a number with no unit, such as ``0.94``, ``94 %`` or ``0.02 +- 5 %``."""

    def parse(given: Any) -> Quantity:
        numbers = [split_number(text) for text in re.split(r"\+/?-|±", str(given), maxsplit=1)]
        if any(rest not in ("", "%") for _, rest in numbers):
            raise InputError(f"'{given}' must be a plain number, with no unit.")
        (value, unit), (u, u_unit) = [*numbers, (0.0, "")][:2]
        value /= 100 if unit else 1
        if u_unit:
            u *= 0.01 if unit else value / 100
        if not (0 < value <= highest or (zero and value == 0)) or u < 0:
            raise InputError(f"'{given}' must lie between 0 and {highest:g}.")
        return Quantity(value, u, _PURE_NUMBER)

    return pydantic.PlainValidator(parse)


Fraction = Annotated[Quantity, _number(1)]
Density = Annotated[Quantity, quantity("density")]
Conductivity = Annotated[Quantity, quantity("conductivity")]
Listed = pydantic.BeforeValidator(lambda given: given if isinstance(given, list) else [given])


class SpecimenKeys(Section):
    """What every kind has."""

    format_version: int = 1
    name: str
    material: str
    notes: str | None = None
    source: str | None = None
    provenance: Provenance = "measured"
    reference: str | None = None
    bulk_density: Density | None = None
    points: Annotated[list[str], Listed] = pydantic.Field(default_factory=list)
    units: dict[str, str] = pydantic.Field(default_factory=dict)
    warm: Temperature | None = None
    cold: Temperature | None = None

    def given(self, *keys: str) -> dict[str, Any]:
        """The SI values of those of these keys that are set."""
        found = {key: value for key in keys if (value := getattr(self, key)) is not None}
        return {key: getattr(value, "value", value) for key, value in found.items()}

    def insulation(self) -> Insulation:
        raise NotImplementedError


class PowderKeys(SpecimenKeys):
    bulk_density: Density
    particle_size: Length | None = None
    pore_size: Length | None = None
    porosity: Fraction | None = None
    apparent_density: Density | None = None
    solid_conductivity: Conductivity | None = None
    extinction: Annotated[Quantity, quantity("extinction")] | None = None
    refractive_index: Annotated[Quantity, _number(5)] | None = None
    alpha: Annotated[Quantity, _number(10, zero=True)] | None = None
    gas: Gas = "nitrogen"

    def insulation(self) -> Powder:
        size = self.pore_size or self.particle_size
        if size is None:
            raise InputError("particle_size: this key is required, unless pore_size is given.")
        if self.apparent_density and self.apparent_density.value <= self.bulk_density.value:
            raise InputError("apparent_density: that of one particle, must exceed bulk_density.")
        settings = self.given("bulk_density", "porosity", "apparent_density", "alpha", "gas")
        settings |= self.given("solid_conductivity", "extinction", "refractive_index")
        return Powder.of(self.material, pore_size=size.value, **settings)


class VacuumKeys(SpecimenKeys):
    emissivity: Fraction | None = None
    inner_emissivity: Fraction | None = None
    outer_emissivity: Fraction | None = None
    shields: int = pydantic.Field(0, ge=0, le=1000)
    shield_emissivity: Fraction | None = None
    accommodation: Fraction | None = None
    gauge_temperature: Temperature | None = None
    gas: Gas = "nitrogen"

    def insulation(self) -> Vacuum:
        return Vacuum(**self.given(*own_keys(VacuumKeys)))


class MultilayerKeys(SpecimenKeys):
    layers: int = pydantic.Field(ge=1, le=10_000)
    layer_density: Annotated[Quantity, quantity("layer density")] | None = None
    emissivity: Fraction | None = None
    installation_factor: Annotated[Quantity, _number(1000)] | None = None
    model: Literal["lockheed", "ideal"] = "lockheed"
    gas: Gas = "nitrogen"

    def insulation(self) -> Multilayer:
        return Multilayer(**self.given(*own_keys(MultilayerKeys)))


class GasFilledKeys(SpecimenKeys):
    particle_size: Length
    solid_conductivity: Conductivity
    solid_fraction: Fraction | None = None
    porosity: Fraction | None = None
    solid_density: Density | None = None
    gas: Gas = "nitrogen"

    def insulation(self) -> GasFilled:
        fractions = [self.solid_fraction.value] if self.solid_fraction else []
        if self.porosity:
            fractions.append(1 - self.porosity.value)
        if self.bulk_density and self.solid_density:
            fractions.append(self.bulk_density.value / self.solid_density.value)
        if len(fractions) != 1:
            raise InputError(
                "give exactly one of solid_fraction, porosity, or solid_density with bulk_density."
            )
        return GasFilled(fractions[0], **self.given("particle_size", "solid_conductivity", "gas"))


class TabulatedKeys(SpecimenKeys):
    conductivity: Conductivity | None = None
    pressure: Pressure | None = None

    def insulation(self) -> Tabulated:
        if self.conductivity:
            given = self.given("warm", "cold", "pressure")
            return Tabulated(
                (self.conductivity.value,),
                (given.get("warm", DEFAULT_WARM),),
                (given.get("cold", DEFAULT_COLD),),
                self.source or "the specimen file",
                given.get("pressure", atm),
            )
        if self.pressure:
            raise InputError("pressure: applies only to a 'conductivity' of your own.")
        tables = tabulated_materials()
        name = (self.reference or self.name).removeprefix("published/")
        if name not in tables:
            raise InputError(
                f"name: '{name}' is not in the table.{did_you_mean(name, tables)} Give a "
                f"'conductivity', or one of these exact names: {', '.join(tables)}."
            )
        return tables[name]


class MeasuredKeys(SpecimenKeys):
    curve: list[
        tuple[Annotated[Quantity, quantity("pressure", sign="not negative")], Conductivity]
    ] = pydantic.Field(default_factory=list)

    def insulation(self) -> Measured:
        if not self.curve and not self.points:
            raise InputError("points: a measured curve needs a table of points, or a 'curve'.")
        return Measured(
            tuple(pressure.value for pressure, _ in self.curve),
            tuple(conductivity.value for _, conductivity in self.curve),
            **self.given("warm", "cold"),
        )


def own_keys(schema: type[SpecimenKeys]) -> list[str]:
    """The keys that one kind of material adds."""
    return [key for key in schema.model_fields if key not in SpecimenKeys.model_fields]


SCHEMAS: dict[str, type[SpecimenKeys]] = {
    "perlite": PowderKeys,
    "glass-microspheres": PowderKeys,
    "eps-beads": PowderKeys,
    "powder": PowderKeys,
    "vacuum": VacuumKeys,
    "mli": MultilayerKeys,
    "gas-filled": GasFilledKeys,
    "tabulated": TabulatedKeys,
    "measured": MeasuredKeys,
}
