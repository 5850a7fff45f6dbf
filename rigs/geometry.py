"""The `geometry` of a rig file: the shape of the gap that the insulation fills."""

from math import pi
from typing import Annotated, Literal, Self

import pydantic

from rigs.quantities import Quantity
from rigs.schema import KeyProblem, Length, Section, quantity

Shape = Literal["enclosed-cylinder", "sphere", "guarded-cylinder", "flat-plate"]
Method = Literal["teertstra", "jin2014", "fem"]

_REQUIRED: dict[Shape, tuple[str, ...]] = {
    "enclosed-cylinder": ("inner_diameter", "inner_height", "outer_diameter", "outer_height"),
    "sphere": ("inner_diameter", "outer_diameter"),
    "guarded-cylinder": ("inner_diameter", "outer_diameter", "length"),
    "flat-plate": ("area", "thickness"),
}


class Geometry(Section):
    """The cold inner wall and the warm outer one."""

    shape: Shape
    inner_diameter: Length | None = None
    inner_height: Length | None = None
    outer_diameter: Length | None = None
    outer_height: Length | None = None
    offset: Annotated[Quantity, quantity("length", sign="any")] | None = None
    length: Length | None = None
    area: Annotated[Quantity, quantity("area")] | None = None
    thickness: Length | None = None
    method: Method = "teertstra"

    @property
    def dimensions(self) -> dict[str, Quantity]:
        """The dimensions that were given, by key."""
        return {key: value for key, value in self if isinstance(value, Quantity)}

    @property
    def sizes(self) -> dict[str, float]:
        """The dimensions' SI values, by key."""
        return {key: dimension.value for key, dimension in self.dimensions.items()}

    @property
    def inner_area(self) -> float:
        return self._wall_area("inner")

    @property
    def outer_area(self) -> float:
        return self._wall_area("outer")

    @property
    def inner_volume(self) -> float:
        """What the cold wall encloses, m³; 0 for a plate, whose vessel is not described."""
        sizes = self.sizes
        diameter = sizes.get("inner_diameter", 0.0)
        height = sizes.get("inner_height") or sizes.get("length") or 2 / 3 * diameter  # a sphere's
        return pi / 4 * diameter**2 * height

    @property
    def gap_thickness(self) -> float:
        """The distance between the walls, m; for a cylinder, between the side walls."""
        sizes = self.sizes
        return sizes.get("thickness") or (sizes["outer_diameter"] - sizes["inner_diameter"]) / 2

    def _wall_area(self, wall: str) -> float:
        sizes = self.sizes
        if self.shape == "flat-plate":
            return sizes["area"]
        diameter = sizes[f"{wall}_diameter"]
        if self.shape == "sphere":
            return pi * diameter**2
        if self.shape == "guarded-cylinder":
            return pi * diameter * sizes["length"]
        return pi * diameter * (sizes[f"{wall}_height"] + diameter / 2)

    @pydantic.model_validator(mode="after")
    def _check(self) -> Self:
        required = _REQUIRED[self.shape]
        optional = ("offset", "method") if self.shape == "enclosed-cylinder" else ()
        if foreign := self.model_fields_set - {"shape", *required, *optional}:
            cause = f"does not apply to a {self.shape}: give {', '.join(required)}."
            raise KeyProblem(min(foreign), cause)
        sizes = self.sizes
        for key in required:
            if key not in sizes:
                raise KeyProblem(key, f"is required for the shape {self.shape}.")
        for size in ("diameter", "height"):
            inner, outer = f"inner_{size}", f"outer_{size}"
            if inner in sizes and sizes[inner] >= sizes[outer] * (1 - 1e-9):
                raise KeyProblem(inner, f"the inner vessel does not fit: it must be below {outer}.")
        if "offset" in sizes:
            room = (sizes["outer_height"] - sizes["inner_height"]) / 2
            if abs(sizes["offset"]) >= room * (1 - 1e-9):
                raise KeyProblem(
                    "offset", f"the inner vessel does not fit: it has {room * 1e3:g} mm each way."
                )
        return self
