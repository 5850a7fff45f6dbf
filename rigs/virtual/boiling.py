"""Liquid that does not boil off its heat at once: it superheats, or a vent holds it back."""

import random
from math import exp, inf

from rigs.virtual import flaws


class Boiling:
    """Steps forward in time from a full, calm vessel. The vent takes `per_watt` Pa for a watt."""

    def __init__(self, seed: int, has_bursts: bool, per_watt: float) -> None:
        self._draw, self._per_watt = random.Random(f"{seed} bursts").uniform, per_watt
        self._share = self._draw(*flaws.WITHHELD) if has_bursts else 0.0
        self._due = self._draw(*flaws.BETWEEN_BURSTS) if has_bursts else inf
        self._withheld = self._bursting = 0.0  # J
        self._vented = 0.0  # W

    @property
    def is_ideal(self) -> bool:
        return not (self._share or self._per_watt)

    @property
    def drop(self) -> float:
        """Across the vent, Pa."""
        return self._per_watt * max(self._vented, 0.0)

    def step(self, heat: float, time: float, length: float, joules_per_pascal: float) -> float:
        """The heat that boils liquid, W, over a step of this length, s, in which `heat` arrives."""
        if time >= self._due:
            self._bursting, self._withheld = self._bursting + self._withheld, 0.0
            self._due = time + self._draw(*flaws.BETWEEN_BURSTS)
        released = self._bursting * (1 - exp(-length / flaws.BURST_TIME))
        self._withheld += self._share * heat * length
        self._bursting -= released
        heat = (1 - self._share) * heat + released / length
        if lag := joules_per_pascal * self._per_watt:
            heat += (self._vented - heat) * exp(-length / lag)
        self._vented = heat
        return heat
