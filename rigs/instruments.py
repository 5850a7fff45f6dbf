"""The `instruments` of a rig file, and the channels' sources among them."""

from collections.abc import Mapping
from typing import Any

from rigs.channels import Channel
from rigs.errors import did_you_mean
from rigs.schema import KeyProblem


def check_instruments(
    instruments: Mapping[str, Mapping[str, Any]], channels: Mapping[str, Channel]
) -> None:
    """Raise a `KeyProblem` for the first bad instrument setting or channel source."""
    for name, channel in channels.items():
        instrument = (channel.source or "").partition(".")[0]
        if channel.source is not None and instrument not in instruments:
            hint = did_you_mean(instrument, instruments)
            raise KeyProblem(f"channels.{name}.source", f"no instrument '{instrument}'.{hint}")
