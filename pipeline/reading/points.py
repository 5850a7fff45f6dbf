"""Tables of points, written by `reduce` or typed by hand."""

from collections.abc import Mapping
from os import PathLike

import pandas as pd

from rigs.units import identify_unit


def read_points(path: str | PathLike[str], units: Mapping[str, str] | None = None) -> pd.DataFrame:
    """A table of points in SI, with bare column names."""
    points = {}
    for header, values in pd.read_csv(path, comment="#").items():
        name, _, spelling = str(header).rstrip("]").partition(" [")
        unit = identify_unit(spelling or (units or {}).get(name, ""))
        points[name] = unit.to_si(values.to_numpy(float)) if unit else values.to_numpy()
    return pd.DataFrame(points)
