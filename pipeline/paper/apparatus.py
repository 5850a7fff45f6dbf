"""A rig in words, for `check` and for reports."""

import re

from fits.readable import MISSING, duration, percent, significant, typeset, with_uncertainty
from pipeline.render.blocks import Block, Facts, Table
from rigs.files.channels import Channel
from rigs.files.rig import Rig
from rigs.path_heats import path_heats
from rigs.shape_factors import ShapeFactor

# Every other key of a rig is listed as it was typed, so a new quantity needs no edit here.
_DESCRIBED = ("name", "notes", "cryogen", "geometry", "heat_paths", "channels", "steady")
_LEFT_OUT = ("format_version", "instruments", "archive")
_ROOM = 293.0  # K
_FREE_TEXT = ("name", "notes", "source", "material", "column")
_DETAILS = (
    "reference",
    "reference_pressure",
    "thermocouple",
    "cold_junction",
    "rtd",
    "wires",
    "leads",
    "span",
    "floor",
    "capacity",
    "gain",
    "offset",
    "zero",
    "range",
    "gas_factor",
    "position",
)


def rig_blocks(rig: Rig, shape: ShapeFactor | None) -> list[Block]:
    """The rig's quantities as they were typed, its shape factors and its channels."""
    models = [_shape_table(shape)] if shape and shape.fem else []
    channels = [_channel_table(rig)] if rig.channels else []
    return [_facts(rig, shape), *models, *_paths_table(rig), *channels]


def _facts(rig: Rig, shape: ShapeFactor | None) -> Facts:
    typed = rig.document
    facts = {"name": rig.name, "cryogen": rig.cryogen}
    if rig.notes:
        facts["notes"] = " ".join(rig.notes.split())
    if rig.geometry and shape:
        facts["shape"] = rig.geometry.shape
        facts |= {
            key.replace("_", " "): as_typeset(key, typed["geometry"][key])
            for key in (*rig.geometry.dimensions, "inner_ends", "outer_ends")
            if typed["geometry"].get(key)
        }
        size = with_uncertainty(shape.value, shape.u_dimensions)
        facts["shape factor"] = f"{size} m ({shape.method})"
    for key in type(rig).model_fields:
        if typed.get(key) and key not in _DESCRIBED + _LEFT_OUT:
            facts[key.replace("_", " ")] = as_typeset(key, typed[key])
    for name, path in (typed.get("heat_paths") or {}).items():
        facts[f"heat path {name}"] = as_typeset(name, path)
    steady = rig.steady
    facts["steady"] = f"{duration(steady.window.value)}, {steady.tolerance.value * 100:g} %"
    return Facts(facts)


def as_typeset(key: str, value: object) -> str:
    """A file's value, with proper signs in its quantities. Other text stays as it was typed."""
    if isinstance(value, dict):
        parts = {k: as_typeset(k, v) for k, v in value.items()}
        parts |= {k: f"({parts[k]})" for k, v in value.items() if isinstance(v, dict)}
        return "; ".join(f"{k.replace('_', ' ')}: {text}" for k, text in parts.items())
    if isinstance(value, list):
        return f"[{', '.join(as_typeset(key, item) for item in value)}]"
    is_quantity = key not in _FREE_TEXT and re.match(r"[-+−]?\.?\d", str(value))
    return typeset(str(value)) if is_quantity else str(value)


def _shape_table(shape: ShapeFactor) -> Table:
    """The three models of an enclosed cylinder, side by side."""
    assert shape.fem and shape.teertstra and shape.jin2014
    models = {"teertstra": shape.teertstra, "jin2014": shape.jin2014, "fem": shape.fem}
    rows = [
        [
            name,
            significant(value, 5),
            percent(value / shape.fem - 1, signed=True),
            "in use" if name == shape.method else "",
        ]
        for name, value in models.items()
    ]
    return Table(["method", "S [m]", "from fem", ""], rows, "Shape factor")


def _paths_table(rig: Rig) -> list[Table]:
    if not rig.heat_paths:
        return []
    cold = float(rig.fluid.saturation(rig.vent_pressure.value).temperature)
    heats = path_heats(rig, 0.0, _ROOM, cold)
    rows = [
        [name, with_uncertainty(float(heats[name]), float(heats[name]) * path.relative_u)]
        for name, path in rig.heat_paths.items()
    ]
    note = f"From {_ROOM:g} K to {cold:.1f} K, with no flow to cool a vent."
    return [Table(["heat path", "heat [W]"], rows, "Heat paths", note)]


def _channel_table(rig: Rig) -> Table:
    rows = [
        [
            name,
            channel.role,
            typeset(channel.value or "")
            or ", ".join(filter(None, [" or ".join(channel.columns), channel.source]))
            or name,
            _unit(channel, rig.document["channels"][name]),
            " and ".join(map(typeset, channel.uncertainty)) or MISSING,
        ]
        for name, channel in rig.channels.items()
    ]
    return Table(["channel", "role", "from", "unit", "uncertainty"], rows, "Channels")


def _unit(channel: Channel, typed: dict[str, object]) -> str:
    details = [
        f"{key.replace('_', ' ')} {as_typeset(key, typed[key])}"
        for key in _DETAILS
        if typed.get(key)
    ]
    return ", ".join(filter(None, [typeset(channel.unit or ""), *details])) or MISSING
