"""The `geometry` of a rig file: the shape of the gap that the insulation fills."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal, Self, TypeVar, get_args

import pydantic

from rigs.errors import InputError, did_you_mean
from rigs.quantities import Quantity
from rigs.schema import KeyProblem, Length, Section, quantity
from rigs.shapes.enclosed import EnclosedCylinder
from rigs.shapes.exact import FlatPlate, GuardedCylinder, Sphere
from rigs.shapes.shape import Shape
from rigs.shapes.walls import End, EndKind, Wall

ShapeName = Literal["enclosed-cylinder", "sphere", "guarded-cylinder", "flat-plate"]
Method = Literal["teertstra", "jin2014", "fem"]

# The required dimensions, in the order in which an exact shape's class takes them.
_REQUIRED: dict[ShapeName, tuple[str, ...]] = {
    "enclosed-cylinder": ("inner_diameter", "inner_height", "outer_diameter", "outer_height"),
    "sphere": ("inner_diameter", "outer_diameter"),
    "guarded-cylinder": ("inner_diameter", "outer_diameter", "length"),
    "flat-plate": ("area", "thickness"),
}
_EXACT = {"sphere": Sphere, "guarded-cylinder": GuardedCylinder, "flat-plate": FlatPlate}
_OF_A_VESSEL = ("offset", "method", "inner_ends", "outer_ends")
_SLACK = 1e-9  # relative
_ENDS: tuple[Literal["top", "bottom"], ...] = ("top", "bottom")


class Radii(Section):
    """Of a torispherical end."""

    crown: Length
    knuckle: Length


def _one_end(given: Any) -> EndKind | Radii:
    if isinstance(given, Mapping | Radii):
        return Radii.model_validate(given)
    kinds: tuple[EndKind, ...] = get_args(EndKind)
    for kind in kinds:
        if str(given).lower() == kind:
            return kind
    raise InputError(
        f"'{given}' is not known.{did_you_mean(str(given), kinds)} Choose from {', '.join(kinds)}, "
        "or give {crown: 240 mm, knuckle: 46 mm}."
    )


class Ends(Section):
    """Of a wall whose two ends differ."""

    top: Annotated[EndKind | Radii, pydantic.PlainValidator(_one_end)]
    bottom: Annotated[EndKind | Radii, pydantic.PlainValidator(_one_end)]


def _both_ends(given: Any) -> EndKind | Radii | Ends:
    differ = isinstance(given, Mapping) and not given.keys() & Radii.model_fields.keys()
    return Ends.model_validate(given) if differ or isinstance(given, Ends) else _one_end(given)


class Geometry(Section):
    """The cold inner wall and the warm outer one."""

    shape: ShapeName
    inner_diameter: Length | None = None
    inner_height: Length | None = None
    outer_diameter: Length | None = None
    outer_height: Length | None = None
    offset: Annotated[Quantity, quantity("length", sign="any")] | None = None
    length: Length | None = None
    area: Annotated[Quantity, quantity("area")] | None = None
    thickness: Length | None = None
    method: Method = "teertstra"
    inner_ends: Annotated[EndKind | Radii | Ends, pydantic.PlainValidator(_both_ends)] = "flat"
    outer_ends: Annotated[EndKind | Radii | Ends, pydantic.PlainValidator(_both_ends)] = "flat"
    shape_factor: Length | None = None

    @property
    def dimensions(self) -> dict[str, Quantity]:
        """The dimensions that were given, by key."""
        return {key: at for key, at in self if isinstance(at, Quantity) and key != "shape_factor"}

    @property
    def sizes(self) -> dict[str, float]:
        """The dimensions' SI values, by key."""
        return {key: dimension.value for key, dimension in self.dimensions.items()}

    @property
    def form(self) -> Shape:
        """The shape in plain numbers, with all that follows from it."""
        sizes = self.sizes
        if exact := _EXACT.get(self.shape):
            form: Shape = exact(*(sizes[key] for key in _REQUIRED[self.shape]))
            return form
        return EnclosedCylinder(self._wall("inner", sizes.get("offset", 0.0)), self._wall("outer"))

    def _wall(self, name: str, centre: float = 0.0) -> Wall:
        given = getattr(self, f"{name}_ends")
        ends = (given.top, given.bottom) if isinstance(given, Ends) else (given, given)
        top, bottom = map(_as_end, ends)
        sizes = self.sizes
        return Wall(sizes[f"{name}_diameter"], sizes[f"{name}_height"], top, bottom, centre)

    @property
    def inner_area(self) -> float:
        return self.form.areas[0]

    @property
    def outer_area(self) -> float:
        return self.form.areas[1]

    @property
    def inner_volume(self) -> float:
        """What the cold wall encloses, m³; 0 for a plate, whose vessel is not described."""
        return self.form.inner_volume

    @property
    def gap_thickness(self) -> float:
        """The distance between the walls, m; for a cylinder, between the side walls."""
        return self.form.thickness

    @pydantic.model_validator(mode="after")
    def _check(self) -> Self:
        required = _REQUIRED[self.shape]
        optional = () if self.shape in _EXACT else _OF_A_VESSEL
        if foreign := self.model_fields_set - {"shape", "shape_factor", *required, *optional}:
            cause = f"does not apply to a {self.shape}: give {', '.join(required)}."
            raise KeyProblem(min(foreign), cause)
        sizes = self.sizes
        for key in required:
            if key not in sizes:
                raise KeyProblem(key, f"is required for the shape {self.shape}.")
        for size in ("diameter", "height"):
            inner, outer = f"inner_{size}", f"outer_{size}"
            if inner in sizes and sizes[inner] >= sizes[outer] * (1 - _SLACK):
                raise KeyProblem(inner, f"the inner vessel does not fit: it must be below {outer}.")
        if "offset" in sizes:
            room = (sizes["outer_height"] - sizes["inner_height"]) / 2
            if abs(sizes["offset"]) >= room * (1 - _SLACK):
                raise KeyProblem(
                    "offset", f"the inner vessel does not fit: it has {room * 1e3:g} mm each way."
                )
        if isinstance(form := self.form, EnclosedCylinder):
            _check_walls(form)
        return self


def _as_end(given: EndKind | Radii) -> End:
    if isinstance(given, Radii):
        return End("torispherical", given.crown.value, given.knuckle.value)
    return End(given)


def _check_walls(form: EnclosedCylinder) -> None:
    for name, wall in (("inner", form.inner), ("outer", form.outer)):
        for end in (wall.top, wall.bottom):
            crown, knuckle = end.radii(wall.diameter)
            if not knuckle < wall.diameter / 2 < crown:
                raise KeyProblem(
                    f"{name}_ends",
                    f"the knuckle's radius must be below the wall's, {wall.diameter * 500:g} mm, "
                    "and the crown's above it.",
                )
        if wall.side < -_SLACK * wall.height:
            raise KeyProblem(
                f"{name}_height",
                f"its two ends alone take {(wall.height - wall.side) * 1e3:.4g} mm. Give the "
                "overall height, from crown to crown.",
            )
    for side in _ENDS:
        if (room := form.inner.clearance(form.outer, side)) <= _SLACK * form.outer.height:
            raise KeyProblem(
                "outer_ends",
                f"the walls touch or cross at the {side}, by {abs(room) * 1e3:.3g} mm of height. "
                "Check both walls' ends and heights, and any `offset`.",
            )


Part = TypeVar("Part", bound=Section)


def nudged(section: Part, by: float) -> Iterator[Part]:
    """With each uncertain quantity in turn raised by so many of its standard uncertainties."""
    for key, given in section:
        if isinstance(given, Section):
            yield from (section.model_copy(update={key: each}) for each in nudged(given, by))
        elif isinstance(given, Quantity) and given.u:
            yield section.model_copy(update={key: given.moved(by)})
