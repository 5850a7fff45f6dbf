"""`fit`: from a specimen file to its parameters."""

from collections.abc import Sequence
from pathlib import Path

from fits.errors import ModelError
from fits.messages import plain
from fits.specimen.fit import fit_specimen
from pipeline.commands.fit.result import FitOutcome
from pipeline.commands.inputs import input_files, specimen_points
from pipeline.render.provenance import file_hashes
from pipeline.render.units import ChosenUnits, DisplayUnits, gauge_unit
from rigs.files.rig import Rig
from rigs.files.specimen import Specimen


def run_fit(
    specimen: Specimen,
    *,
    vary: Sequence[str] = (),
    extrapolated: bool = False,
    rig: Rig | None = None,
    units: ChosenUnits | None = None,
) -> FitOutcome:
    """Read a specimen's points and fit them. An empty gap and MLI need the `rig`."""
    gap = specimen.gap(rig) if specimen.model.needs_gap else None
    points = specimen_points(specimen)
    try:
        fit = fit_specimen(specimen, points, vary=vary, extrapolated=extrapolated, gap=gap)
    except ModelError as error:
        raise error.about(specimen.source) from None
    return FitOutcome(
        fit,
        DisplayUnits.of(rig.pressure_unit if rig else gauge_unit(fit.points.table), units),
        messages=[*fit.messages, *plain(points.attrs["warnings"])],
        hashes=file_hashes(input_files([specimen], Path(rig.source) if rig else None)),
        settings={"vary": list(vary), "extrapolated": extrapolated},
    )
