"""A probe in words: the readings, and for a failure its bytes and their likely cause."""

from collections.abc import Sequence
from typing import Any

from drivers.errors import PortError, ReplyError, SetupError
from drivers.transport import is_serial_device
from drivers.visa import carries_messages, is_visa
from fits.readable import MISSING
from pipeline.acquisition.diagnosis import Cause, seven_bit_parity, without_echoes
from pipeline.acquisition.probe import Probe
from pipeline.acquisition.station import Link
from pipeline.formats.transcript import PortEvent, spelled
from pipeline.render.blocks import Block, Table
from rigs.files.instruments import Instrument

_SHOWN_EVENTS, _SHOWN_BYTES = 12, 100  # the last of a failure; a transcript has them all
# What else to try when a driver's instrument is silent or sends noise.
_OTHER_SETTINGS = {
    "alicat": "Some are set to 115200 baud.",
    "keithley-2700": "Its sister models ship at 4800 baud, and RS-232 must be chosen on the panel.",
    "keysight-34970a": "Many are set to 9600 baud.",
    "lakeshore": "A 331 needs `model: 331`, for 9600 baud.",
    "modbus": "Check the parity too, and the `framing`: tcp for Modbus TCP, rtu for a serial line.",
}


def probe_warnings(probe: Probe) -> list[str]:
    """Each warning as a sentence about its instrument."""
    return [f"{link.instrument.name} {text}" for link in probe.links for text in link.warnings]


def probe_failures(probe: Probe) -> list[str]:
    """Each failure under its key in the rig file."""
    return [
        *(f"instruments.{link.instrument.name}: {_failure(probe, link)}" for link in probe.failed),
        *(
            f"channels.{name}: the transcript has {_number(then)}, but the replay gives "
            f"{_number(now)}."
            for name, (then, now) in probe.changed.items()
        ),
    ]


def port_list(ports: Sequence[str]) -> str:
    """The ports to choose from, where one could not be opened."""
    return f"This machine's ports: {', '.join(ports) or 'none'}."


def _number(value: float | None) -> str:
    return "no value" if value is None else repr(value)


def _failure(probe: Probe, link: Link) -> str:
    """Why an instrument is not connected, and what to try."""
    error, instrument = link.error, link.instrument
    if isinstance(error, SetupError):
        return str(error)
    if not isinstance(error, ReplyError):
        return f"{link.trouble}.{_port_advice(instrument) if isinstance(error, PortError) else ''}"
    if instrument.name not in probe.events:
        advice = f" {_silence(instrument)} `boiloff check --probe` shows the bytes."
    elif cause := probe.cause(link):
        advice = f" {_advice(cause, instrument, probe.events[instrument.name])}"
    else:
        advice = ""
    return f"{error} on {instrument.port}.{advice}"


def _port_advice(instrument: Instrument) -> str:
    if is_visa(instrument.port):
        return " `list` in pyvisa-shell shows the resources, and pyvisa-info the libraries."
    usual = {"pfeiffer-tpg": "A TPG 366 listens on port 8000."}.get(instrument.driver_name)
    return f" {usual}" if usual and not is_serial_device(instrument.port) else ""


def _line(instrument: Instrument) -> str:
    line = instrument.line
    return f"{line.baudrate} baud, {line.bytesize}{line.parity}{line.stopbits:g}"


def _silence(instrument: Instrument) -> str:
    address = instrument.driver.bus_address
    checks = f"Check its power, cable and address{f' ({address})' if address else ''}"
    if carries_messages(instrument.port):
        return f"{checks}, and that this interface is chosen on its panel."
    others = _OTHER_SETTINGS.get(instrument.driver_name, "")
    if instrument.driver_name == "ascii":
        others = r"It may also wait for another terminator after the request: \r, \n or \r\n."
    line = f"it is set to {_line(instrument)}"
    if instrument.port.startswith("socket://"):  # which passes no line settings on
        line = "any device server in between has the instrument's baud rate"
    return f"{checks}, and that {line}. {others}".strip()


def _advice(cause: Cause, instrument: Instrument, events: Sequence[PortEvent]) -> str:
    is_ascii, replies = instrument.driver_name == "ascii", without_echoes(events)
    match cause:
        case "silence":
            return f"Nothing came back. {_silence(instrument)}"
        case "echo only":
            return (
                "Only an echo of the request came back, so the adapter works and the instrument "
                f"is silent. {_silence(instrument)} On RS-485, try swapping the two wires."
            )
        case "address":
            return (
                "The likely cause is the address: the line works, but nothing answers as "
                f"{instrument.driver.bus_address}. Compare `address` with the instrument's own."
            )
        case "echo":
            return "The likely cause is an echo of the request before the reply. Set `echo: true`."
        case "baud rate" | "parity" if instrument.port.startswith("socket://"):
            return (
                f"The likely cause is the {cause}: what came back is noise. The device server sets "
                "the line, so give it the instrument's baud rate, data bits and parity."
            )
        case "baud rate":
            return (
                f"The likely cause is the baud rate: at {_line(instrument)}, what came back is "
                "noise. Set `baudrate` to the instrument's own. "
                f"{_OTHER_SETTINGS.get(instrument.driver_name, '')}"
            ).strip()
        case "parity":
            return (
                "The likely cause is the parity: what came back is text of seven bits. Set "
                f"`bytesize: 7` and `parity: {seven_bit_parity(replies)}`."
            )
        case "terminator":
            cure = "Set `terminator` to that" if is_ascii else "Change it on the instrument"
            return (
                "The likely cause is the terminator: the reply is text, but it ends in "
                f"'{spelled(replies[-3:])}'. {cure}, or raise `timeout` if the reply was cut short."
            )
        case "streaming":
            cure = ", or leave out `request`" if is_ascii else ""
            return f"It seems to send without being asked. Set it to answer requests{cure}."
        case "form":
            suspect = "the `pattern` or `columns`" if is_ascii else "the `driver` and the `port`"
            return f"What came back is clean text, so the line works. Compare it with {suspect}."


def _shown(instrument: Instrument, event: PortEvent) -> str:
    data, more = event.data[:_SHOWN_BYTES], " …" if len(event.data) > _SHOWN_BYTES else ""
    return (data.hex(" ") if instrument.driver_name == "modbus" else spelled(data)) + more


def _bytes_table(link: Link, events: Sequence[PortEvent]) -> Table:
    rows = [
        ["sent" if event.kind == "sent" else "received", _shown(link.instrument, event)]
        for event in events[-_SHOWN_EVENTS:]
    ]
    if not events or events[-1].kind == "sent":
        rows.append(["received", "(nothing)"])
    note = f"The last {_SHOWN_EVENTS} of {len(events)}." if len(events) > _SHOWN_EVENTS else ""
    return Table(["", "bytes"], rows, f"{link.instrument.name} on {link.instrument.port}", note)


def _readings(probe: Probe, link: Link) -> dict[str, dict[str, Any]]:
    """One instrument's, each in the unit that it would be logged in."""
    return {
        name: {"value": reading.value, "unit": channel.recorded_unit, "note": reading.note}
        for name, channel in link.instrument.channels.items()
        if (reading := probe.readings.get(name))
    }


def _traffic(probe: Probe, link: Link) -> list[PortEvent]:
    return [each for each in probe.events.get(link.instrument.name, ()) if each.kind != "failed"]


def _failed_while_open(probe: Probe, link: Link) -> bool:
    return isinstance(link.error, ReplyError) or bool(link.error and _traffic(probe, link))


def probe_blocks(probe: Probe) -> list[Block]:
    """The bytes of each instrument that failed on an open port, then every answer."""
    rows = []
    for link in probe.links:
        identity = "FAILED" if link.error else link.identity or MISSING
        rows.append([link.instrument.name, f"{identity} on {link.instrument.port}"])
        for name, reading in _readings(probe, link).items():
            value, unit, note = reading["value"], reading["unit"] or "", reading["note"]
            shown = "no value" if value is None else f"{value:g} {unit}"
            rows.append([f"  {name}", f"{shown} ({note})" if note else shown])
    title = "Probe"
    if probe.replayed:
        title = f"Replay of a {'simulated ' if probe.replayed.simulated else ''}transcript"
    traffic = [
        _bytes_table(link, _traffic(probe, link))
        for link in probe.links
        if _failed_while_open(probe, link)
    ]
    return [*traffic, Table(["instrument, channel", "answer"], rows, title)]


def _evidence(probe: Probe, link: Link) -> dict[str, Any]:
    if not _failed_while_open(probe, link):
        return {}
    events = _traffic(probe, link)
    traffic = [
        {"sent" if each.kind == "sent" else "received": spelled(each.data)} for each in events
    ]
    return {"cause": probe.cause(link), "bytes": traffic}


def probe_json(probe: Probe) -> dict[str, Any]:
    """An instrument that failed on an open port also has its `cause` and its `bytes`."""
    instruments = [
        {
            "name": link.instrument.name,
            "driver": link.instrument.driver_name,
            "port": link.instrument.port,
            "identity": link.identity,
            "readings": _readings(probe, link),
            "failure": _failure(probe, link) if link.error else None,
            "contradicts": isinstance(link.error, SetupError),
            "warnings": link.warnings,
            **_evidence(probe, link),
        }
        for link in probe.links
    ]
    replay = probe.replayed and {"simulated": probe.replayed.simulated, "changed": [*probe.changed]}
    return {"instruments": instruments, "ports": probe.ports, "replay": replay}
