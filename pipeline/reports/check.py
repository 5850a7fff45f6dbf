"""A rig in words, for `check` and for reports."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

from drivers.errors import ReplyError, SetupError
from pipeline.acquisition.probe import Probe
from pipeline.acquisition.station import Link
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


@dataclass(frozen=True)
class CheckResult:
    """A rig that is valid, and its instruments' answers if they were asked."""

    rig: Rig
    warnings: Sequence[str]
    probe: Probe | None

    def blocks(self) -> list[Block]:
        rig = self.rig
        blocks = [f"{rig.source} is a valid rig file.", *rig_blocks(rig, rig.shape_factor)]
        return [*blocks, _probe_table(self.probe)] if self.probe else blocks

    def json(self) -> dict[str, Any]:
        return {
            "name": self.rig.name,
            "shape_factor": self.rig.shape_factor and asdict(self.rig.shape_factor),
            "probe": self.probe and _probe_json(self.rig, self.probe),
            "warnings": self.warnings,
        }


def probe_warnings(probe: Probe) -> list[str]:
    """Each warning as a sentence about its instrument."""
    return [f"{link.instrument.name} {text}" for link in probe.links for text in link.warnings]


def probe_failures(probe: Probe) -> list[str]:
    """Each failure under its key in the rig file."""
    return [f"instruments.{link.instrument.name}: {_failure(link)}" for link in probe.failed]


def _failure(link: Link) -> str:
    """Why an instrument is not connected, and what to try."""
    error, line = link.error, link.instrument.line
    if isinstance(error, ReplyError):
        return (
            f"{error} on {link.instrument.port}. Check its power, cable and address, and that it "
            f"is set to {line.baudrate} baud, {line.bytesize}{line.parity}{line.stopbits:g}."
        )
    return str(error) if isinstance(error, SetupError) else f"{link.trouble}."


def port_list(ports: Sequence[str]) -> str:
    """The ports to choose from, where one could not be opened."""
    return f"This machine's ports: {', '.join(ports) or 'none'}."


def rig_blocks(rig: Rig, shape: ShapeFactor | None) -> list[Block]:
    """The rig's quantities as they were typed, its shape factors and its channels."""
    models = [_shape_table(shape)] if shape and shape.fem else []
    channels = [_channel_table(rig)] if rig.channels else []
    return [_facts(rig, shape), *models, *channels]


def _readings(probe: Probe, link: Link) -> dict[str, dict[str, Any]]:
    """One instrument's, each in the unit that it would be logged in."""
    return {
        name: {"value": reading.value, "unit": channel.recorded_unit, "note": reading.note}
        for name, channel in link.instrument.channels.items()
        if (reading := probe.readings.get(name))
    }


def _probe_json(rig: Rig, probe: Probe) -> dict[str, Any]:
    instruments = [
        {
            "name": link.instrument.name,
            "driver": rig.instruments[link.instrument.name]["driver"],
            "port": link.instrument.port,
            "identity": link.identity,
            "readings": _readings(probe, link),
            "failure": _failure(link) if link.error else None,
            "contradicts": isinstance(link.error, SetupError),
            "warnings": link.warnings,
        }
        for link in probe.links
    ]
    return {"instruments": instruments, "ports": probe.ports}


def _probe_table(probe: Probe) -> Table:
    rows = []
    for link in probe.links:
        identity = "FAILED" if link.error else link.identity or MISSING
        rows.append([link.instrument.name, f"{identity} on {link.instrument.port}"])
        for name, reading in _readings(probe, link).items():
            value, unit, note = reading["value"], reading["unit"] or "", reading["note"]
            shown = "no value" if value is None else f"{value:g} {unit}"
            rows.append([f"  {name}", f"{shown} ({note})" if note else shown])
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
            facts[key.replace("_", " ")] = _as_typed(typed[key])
    steady = rig.steady
    facts["steady"] = f"{duration(steady.window.value)}, {steady.tolerance.value * 100:g} %"
    return Facts(facts)


def _as_typed(value: object) -> str:
    if isinstance(value, dict):
        return "; ".join(f"{key.replace('_', ' ')}: {_as_typed(v)}" for key, v in value.items())
    if isinstance(value, list):
        return f"[{', '.join(map(_as_typed, value))}]"
    return str(value)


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
            channel.value
            or ", ".join(filter(None, [" or ".join(channel.columns), channel.source]))
            or name,
            _unit(channel, rig.document["channels"][name]),
            " and ".join(channel.uncertainty) or MISSING,
        ]
        for name, channel in rig.channels.items()
    ]
    return Table(["channel", "role", "from", "unit", "uncertainty"], rows, "Channels")


def _unit(channel: Channel, typed: dict[str, object]) -> str:
    details = [f"{key.replace('_', ' ')} {typed[key]}" for key in _DETAILS if typed.get(key)]
    return ", ".join(filter(None, [channel.unit, *details])) or MISSING
