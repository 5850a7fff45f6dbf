"""A rig's instruments as simulators that read the virtual dewar."""

import dataclasses
from collections.abc import Callable, Sequence

from drivers.protocol import Declared
from drivers.registry import simulator_for
from drivers.simulators.base import Signal, Simulator
from rigs.agreement import FORMULAS, contradiction, conversion
from rigs.files.channels import Channel
from rigs.files.instruments import Instrument, build_instruments, source_of
from rigs.files.rig import Rig, parse_rig
from rigs.virtual.dewar import VirtualDewar
from rigs.virtual.sensors import sensor


def with_stand_ins(rig: Rig) -> Rig:
    """The rig, with one `ascii` instrument for the channels that no simulator serves."""
    rig.check_measures_boil_off()
    instruments = build_instruments(rig.instruments, rig.channels)
    kept = [instrument for instrument in instruments if simulator_for(instrument.driver)]
    served = {name for instrument in kept for name in instrument.channels}
    logged = [name for name, channel in rig.channels.items() if channel.value is None]
    columns = {name: f"c{n}" for n, name in enumerate(logged, 1) if name not in served}
    if not columns:
        return rig
    document, stand_in = rig.document, "virtual"
    while stand_in in rig.instruments or stand_in in (instrument.port for instrument in kept):
        stand_in += "_"
    document["instruments"] = {each.name: rig.instruments[each.name] for each in kept} | {
        stand_in: {
            "driver": "ascii",
            "port": stand_in,
            "request": r"READ\n",
            "columns": list(columns.values()),
        }
    }
    for name, column in columns.items():
        document["channels"][name] = {
            **document["channels"][name],
            "source": f"{stand_in}.{column}",
        }
    return parse_rig(document, rig.source)


def _set_to(choices: Sequence[Declared], name: str, channel: Channel) -> Declared:
    """The unit that the rig expects, or if the real instrument lacks it, one that it has."""
    agreeing = (choice for choice in choices if not contradiction(name, channel, choice))
    chosen = next(agreeing, choices[0])
    if channel.reference and chosen.reference_temperature is None:
        return dataclasses.replace(
            chosen,
            reference_temperature=channel.reference.value,
            reference_pressure=channel.reference_pressure.value,
        )
    return chosen


def simulator(instrument: Instrument, dewar: VirtualDewar, time: Callable[[], float]) -> Simulator:
    """An instrument of a rig that has been through `with_stand_ins`."""
    kind = simulator_for(instrument.driver)
    assert kind is not None

    def signal(name: str, channel: Channel) -> Signal:
        source, read, units = (
            source_of(channel),
            sensor(dewar, name),
            conversion(instrument, channel),
        )
        choices = kind.unit_choices(source.name) or [
            Declared(instrument.driver.fixed_unit(source) or "")
        ]
        declared = _set_to(choices, name, channel)
        if units:
            return Signal(lambda: units[0].from_si(units[1].to_si(read(time()))), declared)
        return Signal(lambda: read(time()), declared)

    # Where two channels read one source, a monitor comes first, and so gives way.
    channels = sorted(instrument.channels.items(), key=lambda item: item[1].role != "monitor")
    signals = {source_of(channel).name: signal(name, channel) for name, channel in channels}
    built = kind(instrument.driver, signals, instrument.gas or FORMULAS[dewar.rig.cryogen])
    built.reach(min(step.pressure for step in dewar.steps))
    return built
