"""The bundled tables of published values, in SI."""

import csv
import functools
from collections.abc import Iterator
from dataclasses import dataclass
from importlib import resources
from typing import Any

from fits.points import Provenance

# The one published point in vacuum is for the same product as this specimen of the paper.
SAME_PRODUCT = {"wang-k1": "jin2014/kim-k1"}
_PER_SI_UNIT = {"1": 1, "kg/m3": 1, "Pa": 1, "K": 1, "mW/m/K": 1e3, "um": 1e6}


@dataclass(frozen=True)
class PublishedPoint:
    """A row of published.csv, in SI."""

    name: str
    kind: str
    bulk_density: float
    pressure: float
    warm: float
    cold: float
    k_eff: float
    provenance: Provenance
    source: str
    note: str


def table_rows(file: str) -> Iterator[dict[str, Any]]:
    """A cell under ``name [unit]`` becomes a number in SI, or None if it is blank."""
    text = resources.files(__name__).joinpath(file).read_text(encoding="utf-8")
    for cells in csv.DictReader(text.splitlines()):
        row: dict[str, Any] = {}
        for heading, cell in cells.items():
            name, _, unit = heading.removesuffix("]").partition(" [")
            row[name] = float(cell) / _PER_SI_UNIT[unit] if unit and cell else cell or None
        yield row


@functools.cache
def published_points() -> tuple[PublishedPoint, ...]:
    return tuple(PublishedPoint(**row) for row in table_rows("published.csv"))
