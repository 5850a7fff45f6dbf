"""correlation.yaml: a refit as versioned, plain data."""

from os import PathLike
from pathlib import Path
from typing import Annotated, Self

import numpy as np
import pydantic
import yaml

from fits.correlation.law import Assumption, Correlation
from fits.points import Provenance
from pipeline.version import __version__
from rigs.errors import InputError
from rigs.files.documents import load_document
from rigs.files.specimen_schema import Conductivity, Density
from rigs.quantities import Quantity
from rigs.schema import KeyProblem, Section, check_format_version, quantity, validate

FORMAT_VERSION = 1
_HEADER = "# ln(alpha) = a + b rho + c rho^2, with the bulk density rho in kg/m3.\n"
_OTHER_FILES = {"record": "a JSON result", "material": "a specimen file", "cryogen": "a rig file"}

_Row = tuple[float, float, float]


class _Coefficients(Section):
    a: float
    b: float = 0.0
    c: float = 0.0


class _Assumption(Section):
    material: str = ""
    solid_conductivity: Conductivity
    extinction: Annotated[Quantity, quantity("extinction")]


class _CorrelationFile(Section):
    format_version: int
    software: str | None = None
    provenance: Provenance = "measured"
    degree: int = pydantic.Field(ge=0, le=2)
    coefficients: _Coefficients
    covariance: tuple[_Row, _Row, _Row]
    scatter: float = pydantic.Field(ge=0)
    density_range: tuple[Density, Density]
    assumptions: list[_Assumption]
    specimens: dict[Provenance, int] = pydantic.Field(default_factory=dict)
    derived_share: float = pydantic.Field(0.0, ge=0, le=1)

    @pydantic.model_validator(mode="after")
    def _check(self) -> Self:
        matrix = np.array(self.covariance)  # its terms span many decades, so test it scaled
        spread = np.sqrt(np.abs(np.diag(matrix)))
        spread[spread == 0] = 1.0
        scaled = matrix / np.outer(spread, spread)
        if not np.allclose(scaled, scaled.T) or np.linalg.eigvalsh(scaled).min() < -1e-6:
            raise KeyProblem("covariance", "is not a covariance matrix. Run the refit again.")
        if self.density_range[0].value > self.density_range[1].value:
            raise KeyProblem("density_range", "must give the lower density first.")
        return self


def correlation_text(correlation: Correlation) -> str:
    """The content of correlation.yaml."""
    document = {
        "format_version": FORMAT_VERSION,
        "software": f"boiloff {__version__}",
        "provenance": correlation.provenance,
        "degree": correlation.degree,
        "coefficients": dict(zip("abc", correlation.coefficients, strict=True)),
        "covariance": correlation.covariance.tolist(),
        "scatter": correlation.scatter,
        "density_range": [f"{float(density)!r} kg/m3" for density in correlation.density_range],
        "assumptions": [
            {
                "material": entry.material,
                "solid_conductivity": f"{entry.solid_conductivity:.10g} W/m/K",
                "extinction": f"{entry.extinction:.10g} m2/kg",
            }
            for entry in correlation.assumptions
        ],
        "specimens": dict(correlation.specimens),
        "derived_share": min(correlation.derived_share, 1.0),
    }
    return _HEADER + yaml.safe_dump(document, sort_keys=False, default_flow_style=None, width=100)


def load_correlation(path: str | PathLike[str]) -> Correlation:
    """Read a stored refit, for `fits.predict`.

    Parameters
    ----------
    path
        The correlation.yaml that ``boiloff refit --out`` wrote.

    Raises
    ------
    rigs.InputError
        If anything in the file is wrong. The message names the key.
    """
    file = Path(path)
    beside = (file if file.is_dir() else file.parent) / "correlation.yaml"
    wanted = beside if beside.is_file() else "the correlation.yaml"
    cure = f"Give {wanted} that a refit wrote."
    document = load_document(file, cure)
    for key, kind in _OTHER_FILES.items():
        if key in document:
            raise InputError(f"{path}: looks like {kind}, not a correlation file. {cure}")
    check_format_version(document.get("format_version") or 1, FORMAT_VERSION, str(path))
    stored = validate(_CorrelationFile, document, str(path))
    specimens = {str(provenance): number for provenance, number in stored.specimens.items()}
    if stored.provenance == "simulated" and not specimens.get("simulated"):
        specimens["simulated"] = 1
    return Correlation(
        (stored.coefficients.a, stored.coefficients.b, stored.coefficients.c),
        np.array(stored.covariance),
        stored.scatter,
        stored.degree,
        (stored.density_range[0].value, stored.density_range[1].value),
        tuple(
            Assumption(entry.material, entry.solid_conductivity.value, entry.extinction.value)
            for entry in stored.assumptions
        ),
        specimens,
        stored.derived_share,
    )
