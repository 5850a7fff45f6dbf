"""A rig in words, for `check` and for reports."""

from pipeline.acquisition.probe import Probe
from pipeline.readable import MISSING, duration, percent, significant, with_uncertainty
from pipeline.reports.render.blocks import Block, Facts, Table
from rigs.files.channels import Channel
from rigs.files.rig import Rig
from rigs.shape_factors import ShapeFactor

# Every other key of a rig is listed as it was typed, so a new quantity needs no edit here.
_DESCRIBED = ("name", "notes", "cryogen", "geometry", "channels", "steady")
_LEFT_OUT = ("format_version", "instruments", "archive")
_DETAILS = (
    "reference",
    "reference_pressure",
    "thermocouple",
    "cold_junction",
    "capacity",
    "gain",
    "offset",
    "zero",
)


def rig_blocks(rig: Rig, shape: ShapeFactor | None) -> list[Block]:
    models = [_shape_table(shape)] if shape and shape.fem else []
    return [_facts(rig, shape), *models, _channel_table(rig)]


def probe_table(probe: Probe) -> Table:
    rows = []
    for instrument in probe.instruments:
        identity = "FAILED" if instrument.failure else instrument.identity or MISSING
        rows.append([instrument.name, f"{identity} on {instrument.port}"])
        for name, reading in instrument.readings.items():
            value = (
                "no value" if reading.value is None else f"{reading.value:g} {reading.unit or ''}"
            )
            rows.append([f"  {name}", f"{value} ({reading.note})" if reading.note else value])
    return Table(["instrument, channel", "answer"], rows, "Probe")


def _facts(rig: Rig, shape: ShapeFactor | None) -> Facts:
    typed = rig.document
    facts = {"name": rig.name, "cryogen": rig.cryogen}
    if rig.notes:
        facts["notes"] = " ".join(rig.notes.split())
    if rig.geometry and shape:
        facts["shape"] = rig.geometry.shape
        facts |= {
            key.replace("_", " "): str(typed["geometry"][key]) for key in rig.geometry.dimensions
        }
        size = with_uncertainty(shape.value, shape.u_dimensions)
        facts["shape factor"] = f"{size} m ({shape.method})"
    for key in type(rig).model_fields:
        if typed.get(key) and key not in _DESCRIBED + _LEFT_OUT:
            facts[key.replace("_", " ")] = str(typed[key])
    steady = rig.steady
    facts["steady"] = f"{duration(steady.window.value)}, {steady.tolerance.value * 100:g} %"
    return Facts(facts)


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


def _channel_table(rig: Rig) -> Table:
    rows = [
        [
            name,
            channel.role,
            channel.value or ", ".join(filter(None, [channel.column, channel.source])) or name,
            _unit(channel, rig.document["channels"][name]),
            " and ".join(channel.uncertainty) or MISSING,
        ]
        for name, channel in rig.channels.items()
    ]
    return Table(["channel", "role", "from", "unit", "uncertainty"], rows, "Channels")


def _unit(channel: Channel, typed: dict[str, object]) -> str:
    details = [f"{key.replace('_', ' ')} {typed[key]}" for key in _DETAILS if typed.get(key)]
    return ", ".join(filter(None, [channel.unit, *details])) or MISSING
