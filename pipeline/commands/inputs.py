"""A specimen with its points, and the conditions that options, specimen and rig set."""

import glob
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from os import PathLike
from pathlib import Path
from statistics import fmean
from typing import Any

import pandas as pd

from fits.correlation.law import powder_of
from fits.errors import ModelError
from fits.messages import Message, without_settings
from fits.models.insulation import DEFAULT_COLD, DEFAULT_WARM
from pipeline.commands.wording import OfInputs
from pipeline.reading.point_tables import read_points
from rigs.boil_off import constants, vent_pressure
from rigs.errors import InputError
from rigs.files.rig import Rig
from rigs.files.specimen import Specimen, load_specimen

SAME_BOUNDARY = 2.0  # K: about what the weather and the altitude do to a boiling point


def specimen_points(specimen: Specimen) -> pd.DataFrame:
    """All of a specimen's tables as one, with the readers' warnings in ``attrs["warnings"]``."""
    if not specimen.points:
        raise InputError(
            f"{specimen.source}: points: there are none. In a specimen file, name a table of "
            "pressure and k_eff, as in 'points: points.csv'."
        )
    tables, warnings = [], []
    for path in specimen.points:
        if not path.is_file():
            raise InputError(
                f"{specimen.source}: points: {path} is not a file. Paths are relative to the "
                "specimen file."
            )
        table = read_points(path, specimen.units)
        for name in ("pressure", "k_eff"):
            if name not in table:
                raise InputError(
                    f"{path}: has no column {name}, only {', '.join(table.columns)}. Head it like "
                    "'pressure [torr],k_eff [mW/m/K]'."
                )
        warnings += table.attrs.get("warnings", [])
        if "gauge_unit" not in table:
            table = table.assign(gauge_unit=table.attrs["pressure_unit"])
        if "specimen" not in table or table["specimen"].isna().all():
            table = table.assign(specimen=specimen.name if len(specimen.points) > 1 else None)
        tables.append(table)
    points = pd.concat(_with_runs(tables, specimen.points), ignore_index=True)
    points.attrs["warnings"] = warnings
    return points


def _with_runs(tables: Sequence[pd.DataFrame], paths: Sequence[Path]) -> Iterator[pd.DataFrame]:
    """Each point with its run. A table that names none is one, and two folders' run.csv are two."""
    sources = [table.get("source", pd.Series("", table.index)).fillna("") for table in tables]
    uses = Counter(name for names in sources for name in set(names))
    for table, names, path in zip(tables, sources, paths, strict=True):
        distinct = {name: f"{name} in {path}" if uses[name] > 1 else name for name in set(names)}
        yield table.assign(source=names.map(distinct | {"": str(path)}))


def open_specimen(
    path: str | PathLike[str] | Mapping[str, Any] | Specimen, *, extrapolated: bool | None = None
) -> Specimen:
    """`rigs.load_specimen`, and for the material `measured`, its curve read from its points.

    `extrapolated` says whether to use such points, and is None where the user has no such choice.
    """
    specimen = load_specimen(path)
    if not specimen.model.awaits_points:
        return specimen
    try:
        return specimen.with_curve(specimen_points(specimen), extrapolated=bool(extrapolated))
    except ModelError as error:
        cause = error.message.worded(without_settings) if extrapolated is None else error.message
        raise InputError(cause).about(specimen.source) from None


def open_specimens(names: Iterable[str], *, extrapolated: bool | None = None) -> list[Specimen]:
    """Specimens by file, bundled name or pattern, which Windows' shells leave to us."""
    paths = []
    for name in names:
        paths += [name] if Path(name).exists() else sorted(glob.glob(name)) or [name]  # noqa: PTH207
    return [open_specimen(path, extrapolated=extrapolated) for path in paths]


def input_files(specimens: Iterable[Specimen], *others: Path | None) -> list[Path]:
    """The files that a result was made from."""
    paths = [path for specimen in specimens for path in (specimen.path, *specimen.points)]
    return [path for path in dict.fromkeys([*paths, *others]) if path and path.is_file()]


def boundaries(
    specimen: Specimen, rig: Rig | None, warm: float | None, cold: float | None
) -> tuple[float, float, list[Message]]:
    """Warm and cold, K, from the options, or else the specimen, the rig, or 293 and 77 K."""
    rig_cold = DEFAULT_COLD
    if rig:
        boiling = float(rig.fluid.saturation(vent_pressure(rig)).temperature)
        rig_cold = fmean(constants(rig, "cold") or [boiling])
    warm = warm or specimen.warm or fmean(constants(rig, "warm") or [DEFAULT_WARM])
    cold = cold or specimen.cold or rig_cold
    if warm < cold:
        raise InputError(OfInputs.WALLS_SWAPPED(warm=warm, cold=cold).about(specimen.source))
    if rig and abs(cold - rig_cold) > SAME_BOUNDARY:
        return warm, cold, [OfInputs.OTHER_COLD(cold=cold, cryogen=rig.cryogen, boiling=rig_cold)]
    return warm, cold, []


def alpha_remarks(specimen: Specimen, correlation_file: Path | None) -> list[Message]:
    """Say so where a user might take the α in use for another."""
    powder = powder_of(specimen.model)
    by_default = powder and powder.alpha is None and not correlation_file
    if by_default and specimen.material == "powder" and not specimen.points:
        return [OfInputs.PUBLISHED_ALPHA().about(specimen.name)]
    return []
