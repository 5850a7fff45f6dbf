"""The specimen file."""

import copy
import difflib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from fits.arrays import FloatArray
from fits.errors import ModelError
from fits.models import MATERIALS
from fits.models.gases import Gas
from fits.models.insulation import Conditions, Gap, Insulation
from fits.sample import Sample
from fits.summary import Summarised, Summary
from rigs.errors import InputError, Mistaken, did_you_mean
from rigs.files.documents import Document, as_document, load_document
from rigs.files.rig import Rig
from rigs.files.specimen_library import bundled_specimens
from rigs.files.specimen_schema import SpecimenKeys, model_of, schema_of
from rigs.gap import gap_of
from rigs.quantities import Quantity
from rigs.schema import check_format_version, validate
from rigs.units import Kind, find_unit, identify_unit

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 1
_COLUMN_KINDS: dict[str, Kind] = {
    "pressure": "pressure",
    "k_eff": "conductivity",
    "u_k_eff": "conductivity",
    "u_pressure": "pressure",
    "warm": "temperature",
    "cold": "temperature",
}


@dataclass(frozen=True, repr=False)
class Specimen(Summarised, Sample):
    """A specimen file in SI: a `fits.Sample` with its files. `load_specimen` returns one.

    Attributes
    ----------
    name, model, material, provenance, warm, cold, reference, shifted
        As in `fits.Sample`; `warm` and `cold` are in K.
    points
        The paths of its tables of points.
    units
        Of the columns of those tables that state none.
    source
        Where it came from, for messages.
    path
        Its file, or None unless it was read from one of its own.
    """

    points: tuple[Path, ...] = ()
    units: Mapping[str, str] = field(default_factory=dict)
    source: str = "specimen"
    path: Path | None = None
    _document: Document = field(default_factory=dict, repr=False)

    def _summary(self) -> Summary:
        facts = self.model.assumptions()
        title = f"{self.name}, {self.material}, {self.provenance}"
        return Summary(title, {"property": list(facts), "value": list(facts.values())})

    @property
    def document(self) -> Document:
        """The file's content with its reference filled in, to store and to parse again."""
        return copy.deepcopy(self._document)

    @property
    def gas(self) -> Gas:
        """The one that fills it; nitrogen unless its model names another."""
        return getattr(self.model, "gas", "nitrogen")

    def gap(self, rig: Rig | None) -> Gap | None:
        """The gap that it fills in `rig`, or None if that has no geometry.

        Parameters
        ----------
        rig
            As `load_rig` returns it, or None.

        Raises
        ------
        InputError
            If there is none, and the material has no conductivity of its own.
        """
        if rig and rig.geometry:
            return gap_of(rig.geometry)
        if self.model.needs_gap:
            raise InputError(Mistaken.NO_GEOMETRY(material=self.material).about(self.source))
        return None

    def conductivity(
        self, pressure: ArrayLike, warm: ArrayLike, cold: ArrayLike, rig: Rig | None = None
    ) -> FloatArray:
        """The effective conductivity.

        Parameters
        ----------
        pressure
            Of the gas, Pa.
        warm, cold
            The boundary temperatures, K.
        rig
            One with a geometry, which an empty gap and MLI need.

        Returns
        -------
        ndarray
            k_eff, W/m/K.

        Raises
        ------
        InputError
            If the rig is needed and missing.
        fits.ModelError
            If the conditions are impossible, or beyond the ends of a measured curve.
        """
        at = Conditions.of(pressure, warm, cold, self.gap(rig) if self.model.needs_gap else None)
        values = self.model.total(at)
        no_value = np.isnan(values) & ~np.isnan(at.pressure)
        if no_value.any() and not self.model.covers(at.pressure[no_value]).all():
            raise ModelError(f"{self.source}: {self.model.warnings(at)[0]}")
        return values

    def with_curve(self, points: "pd.DataFrame", *, extrapolated: bool = False) -> "Specimen":
        """A `measured` specimen that holds these points, and so does not need their files.

        Parameters
        ----------
        points
            `pressure`, Pa, and `k_eff`, W/m/K, as `pipeline.read_points` returns them.
        extrapolated
            Whether to use points of that status too.

        Raises
        ------
        fits.ModelError
            If none of them can be used.
        """
        from fits.specimen.selection import select_points

        chosen = select_points(self, points, extrapolated=extrapolated)
        pairs = zip(chosen.pressure.tolist(), chosen.k_eff.tolist(), strict=True)
        document = self.document | {
            "curve": [[f"{pressure!r} Pa", f"{k!r} W/m/K"] for pressure, k in pairs],
            "provenance": chosen.provenance,
        }
        for wall, values in (("warm", chosen.warm), ("cold", chosen.cold)):
            if wall not in chosen.assumed_boundaries:
                document[wall] = f"{np.median(values):.6g} K"
        filled = parse_specimen(document, self.source)
        return replace(filled, points=self.points, path=self.path)


def _with_reference(document: Document, source: str) -> Document:
    """The document, with the characteristics of its bundled reference where it has none."""
    if "reference" not in document:
        return document
    name, bundled = str(document["reference"]), bundled_specimens()
    if name not in bundled:
        hint = did_you_mean(name, bundled) or f" Known: {', '.join(bundled)}."
        raise InputError(f"{source}: reference: '{name}' is not a bundled specimen.{hint}")
    left_out = {"provenance", "source"}  # they describe the bundled values, not the user's points
    if "porosity" not in document and {"bulk_density", "apparent_density"} & document.keys():
        left_out.add("porosity")  # it follows from the new density
    return {key: value for key, value in bundled[name].items() if key not in left_out} | document


def _schema(document: Document, source: str) -> type[SpecimenKeys]:
    material, known = document.get("material"), f"Choose from {', '.join(MATERIALS)}."
    if material is None and {"cryogen", "channels", "geometry"} & document.keys():
        raise InputError(Mistaken.RIG_AS_SPECIMEN().about(source))
    if material is None and "coefficients" in document:
        raise InputError(Mistaken.REFIT_AS_SPECIMEN().about(source))
    if material is None:
        near = next((key for key in document if did_you_mean(key, ["material"])), None)
        hint = f" Is '{near}' meant to be it?" if near else ""
        raise InputError(f"{source}: material: this key is required.{hint} {known}")
    if str(material) not in MATERIALS:
        hint = did_you_mean(str(material), MATERIALS)
        raise InputError(f"{source}: material: '{material}' is not known.{hint} {known}")
    schema = schema_of(model_of(material))
    for key in document:
        if key not in schema.model_fields:
            raise InputError(
                f"{source}: {key}: unknown key for the material {material}."
                f"{did_you_mean(key, schema.model_fields)} Known: {', '.join(schema.model_fields)}."
            )
    return schema


def _check_units(units: Mapping[str, str], source: str) -> None:
    for column, unit in units.items():
        try:
            if column not in _COLUMN_KINDS:
                hint = did_you_mean(column, _COLUMN_KINDS)
                raise InputError(f"unknown column.{hint} Known: {', '.join(_COLUMN_KINDS)}.")
            if not (column.startswith("u_") and unit == "%"):
                find_unit(unit, _COLUMN_KINDS[column])
        except InputError as error:
            raise InputError(f"{source}: units.{column}: {error}") from None


def _shifted_models(keys: SpecimenKeys) -> dict[str, Insulation]:
    shifted = {}
    for key in dict.fromkeys(["bulk_density", *model_of(keys.material).specimen_keys]):
        value = getattr(keys, key)
        if isinstance(value, Quantity) and value.u:
            moved = replace(value, value=value.value + value.u)
            try:
                shifted[key] = keys.model_copy(update={key: moved}).insulation()
            except ModelError:
                raise InputError(f"{key}: its uncertainty reaches impossible values.") from None
    return shifted


def parse_specimen(
    document: Mapping[str, Any], source: str = "specimen", path: Path | None = None
) -> Specimen:
    """A specimen from the content of a specimen file; `source` names it in errors."""
    check_format_version(document.get("format_version") or 1, FORMAT_VERSION, source)
    given = {key: value for key, value in document.items() if value is not None}
    full = {"name": path.stem if path else "specimen"} | _with_reference(given, source)
    keys = validate(_schema(full, source), full, source)
    _check_units(keys.units, source)
    if keys.warm and keys.cold and keys.warm.value < keys.cold.value:
        raise InputError(
            f"{source}: warm: must not be below cold, but {keys.warm.value:g} K is below "
            f"{keys.cold.value:g} K."
        )
    try:
        model, shifted = keys.insulation(), _shifted_models(keys)
    except (InputError, ModelError) as error:
        raise InputError(f"{source}: {error}") from None
    folder = path.parent if path else Path()
    return Specimen(
        name=keys.name,
        model=model,
        material=keys.material,
        provenance=keys.provenance,
        reference=keys.reference,
        shifted=shifted,
        points=tuple(folder / name.replace("\\", "/") for name in keys.points),
        units=keys.units,
        source=source,
        path=path,
        _document=copy.deepcopy(full),
        warm=keys.warm.value if keys.warm else None,
        cold=keys.cold.value if keys.cold else None,
    )


def _unknown_name(name: str) -> InputError:
    if identify_unit(name):
        return InputError(
            f"{name}: is a unit, not a specimen. Join a quantity to its unit, as in 1e-4torr, or "
            'put it in quotes, as in "1e-4 torr".'
        )
    bundled = bundled_specimens()
    # Without their sets' names, which would make any two of them look alike.
    short = {known.partition("/")[2]: known for known in bundled}
    close = difflib.get_close_matches(name.rpartition("/")[2].lower(), short, n=1)
    hint = f" Did you mean '{short[close[0]]}'?" if close else ""
    return InputError(
        f"{name}: is neither a file nor a bundled specimen.{hint} Bundled: {', '.join(bundled)}."
    )


def _specimen_cure(given: Path) -> str:
    points = given / "points.csv" if given.is_dir() else given
    return (
        "Give a specimen file that names the points (of a log, those that `boiloff reduce` "
        "writes), such as this one with your own values:\n"
        "  material: perlite\n  bulk_density: 61 kg/m3\n  particle_size: 517 um\n"
        f"  points: {points.as_posix()}"
    )


def load_specimen(path: str | PathLike[str] | Mapping[str, Any] | Specimen) -> Specimen:
    """Read a specimen file, or name a bundled specimen.

    Parameters
    ----------
    path
        A YAML file, a name such as ``jin2014/kaist-eps``, or a dict of a file's keys, with
        quantities as text. A dict's `points` are relative to the working folder.

    Returns
    -------
    Specimen
        In SI. Its tables of points are not read yet.

    Raises
    ------
    InputError
        If the file is missing or wrong. The message names the key and the cause.

    Examples
    --------
    >>> beads = load_specimen("jin2014/kaist-eps")
    >>> round(float(beads.conductivity(100.0, 293, 77)), 5)
    0.01692
    """
    if isinstance(path, Specimen):
        return path
    if not isinstance(path, str | PathLike):
        return parse_specimen(as_document(path, "specimen"))
    file = Path(path)
    if not file.is_file():
        name, bundled = file.as_posix(), bundled_specimens()
        if name in bundled:
            return parse_specimen(bundled[name] | {"reference": name}, name)
        if not file.suffix and not file.is_dir():
            raise _unknown_name(name)
    document = load_document(file, Mistaken.NOT_A_SPECIMEN(cure=_specimen_cure(file)))
    return parse_specimen(document, str(path), file)
