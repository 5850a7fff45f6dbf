"""The keys of a specimen file, for each kind of material, and the model that they describe."""

import functools
import pkgutil
from typing import Annotated, Any, Literal, cast, get_args

import pydantic

from fits.models import MATERIALS
from fits.models.declarations import Key
from fits.models.insulation import Insulation
from fits.points import Provenance
from rigs.errors import InputError
from rigs.quantities import Quantity, parse_number
from rigs.schema import Section, Temperature, quantity
from rigs.units import Kind

Density = Annotated[Quantity, quantity("density")]
Conductivity = Annotated[Quantity, quantity("conductivity")]
CurvePoint = tuple[Annotated[Quantity, quantity("pressure", sign="not negative")], Conductivity]
Listed = pydantic.BeforeValidator(lambda given: given if isinstance(given, list) else [given])


class SpecimenKeys(Section):
    """The keys of every material. A model adds its `specimen_keys`."""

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

    def insulation(self) -> Insulation:
        values = {key: _in_si(value) for key, value in self if value is not None}
        return model_of(self.material).from_specimen(values)


def _in_si(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [_in_si(item) for item in value]
    return value.value if isinstance(value, Quantity) else value


def model_of(material: str) -> type[Insulation]:
    return cast("type[Insulation]", pkgutil.resolve_name(MATERIALS[material]))


def _number(key: Key) -> pydantic.PlainValidator:
    def parse(given: Any) -> Quantity:
        number = parse_number(str(given))
        allowed = 0 < number.value <= key.highest or (key.zero and number.value == 0)
        if not allowed or number.u < 0:
            raise InputError(f"'{given}' must lie between 0 and {key.highest:g}.")
        return number

    return pydantic.PlainValidator(parse)


def _annotation(key: Key) -> Any:
    match key.kind:
        case "number":
            return Annotated[Quantity, _number(key)]
        case "count":
            return Annotated[int, pydantic.Field(ge=0 if key.zero else 1, le=key.highest)]
        case "choice":
            return Literal[key.choices]
        case "curve":
            return list[CurvePoint]
        case kind if kind in get_args(Kind):
            return Annotated[Quantity, quantity(cast("Kind", kind))]
    raise TypeError(f"'{key.kind}' is no kind of key. The kinds of unit are {get_args(Kind)}.")


@functools.cache
def schema_of(model: type[Insulation]) -> type[SpecimenKeys]:
    """The schema of a specimen file whose material has this model."""
    fields: dict[str, Any] = {
        name: (_annotation(key), ... if key.required else None)
        for name, key in model.specimen_keys.items()
    }
    return pydantic.create_model(f"{model.__name__}Keys", __base__=SpecimenKeys, **fields)
