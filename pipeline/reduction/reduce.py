"""A log reduced to points."""

import dataclasses
import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from os import PathLike
from typing import Any, Literal, get_args

import pandas as pd

from fits.messages import Message, plain, without_settings, worded
from fits.points import as_table
from fits.readable import significant, with_uncertainty
from fits.summary import Summarised, Summary
from pipeline.formats.notes import Note
from pipeline.reading.logs import Log, is_simulated, source_of
from pipeline.reading.read_log import as_log
from pipeline.reduction.analysis import (
    Step,
    chosen_estimates,
    describe_step,
    events_with_fit,
    own_estimates,
    with_fit,
)
from pipeline.reduction.annotations import read_annotations
from pipeline.reduction.calibrating.heater import heater_messages
from pipeline.reduction.cautions import gas_cautions, gauge_cautions, point_cautions, rig_cautions
from pipeline.reduction.digests import calibration_digests
from pipeline.reduction.events.event import Event, Omission, spans_of
from pipeline.reduction.events.search import find_events
from pipeline.reduction.layers import Layer, find_layers, layers_table
from pipeline.reduction.manual import manual_step
from pipeline.reduction.point import Point
from pipeline.reduction.signals.bins import bin_channels, bin_width
from pipeline.reduction.signals.heaters import held, is_logged_on_change
from pipeline.reduction.signals.readings import columns_of, si_readings
from pipeline.reduction.signals.series import Series
from pipeline.reduction.signals.totals import Totals
from pipeline.reduction.signals.trust import masked_counts
from pipeline.reduction.vent import VentDrop
from pipeline.reduction.whole_run.fit import RunFit
from pipeline.reduction.whole_run.run_method import RunEstimates, can_fit, estimate_run
from pipeline.reduction.windows import parse_exclusion, parse_window, step_at
from pipeline.reduction.wording import OfRun
from rigs.errors import InputError
from rigs.files.rig import Rig, as_rig
from rigs.files.specimen import Specimen, load_specimen, parse_specimen
from rigs.shape_factors import ShapeFactor

Method = Literal["auto", "steps"]


@dataclass(frozen=True, repr=False)
class Reduction(Summarised):
    """The result of `reduce_log`.

    Attributes
    ----------
    points
        One row a point, with the columns of points.csv, in SI.
    source
        The log's path, or the paths of joined logs.
    rig, specimen
        Those that were used.
    shape_factor
        The gap's, m; None for a rig with no geometry.
    simulated
        Whether the run file or the specimen says so.
    warnings
        Sentences to read before the numbers are used.
    masked
        How many readings were left out, by channel and cause.
    start
        The time of the first row; None if the log has no dates.
    instruments
        Each instrument's identity, from a run file.
    series, steps, fit, exclusions, notes, events, messages, calibrated, between
        The evidence that the reports are made from. These are not public.
    """

    source: str
    rig: Rig
    specimen: Specimen | None
    shape_factor: ShapeFactor | None
    simulated: bool
    warnings: tuple[str, ...]
    masked: dict[str, dict[str, int]]
    start: pd.Timestamp | None
    instruments: dict[str, str]
    series: Series
    steps: tuple[Step, ...]
    fit: RunFit | None = None
    exclusions: tuple[Event, ...] = ()  # what people left out
    notes: tuple[Note, ...] = ()
    events: tuple[Event, ...] = ()  # what the search found
    messages: tuple[Message, ...] = ()
    calibrated: Mapping[str, str] = field(default_factory=dict)  # digests of measured terms
    between: tuple[Layer, ...] = ()  # the thermometers in the insulation

    def _summary(self) -> Summary:
        points, unit = [step.point for step in self.steps], self.rig.pressure_unit
        columns: dict[str, list[str]] = {
            "status": [p.status for p in points],
            f"pressure [{unit.name}]": [significant(unit.from_si(p.pressure)) for p in points],
            "heat [W]": [with_uncertainty(p.heat, p.u_heat) for p in points],
            "k_eff [mW/m/K]": [with_uncertainty(p.k_eff * 1e3, p.u_k_eff * 1e3) for p in points],
        }
        names = [self.specimen and self.specimen.name, self.source, self.simulated and "SIMULATED"]
        title = ", ".join(str(name) for name in names if name)
        return Summary(title if points else f"{title}, no points", columns, self.warnings)

    @functools.cached_property
    def points(self) -> pd.DataFrame:
        """One row a step, in SI."""
        return as_table([self._row(step.point) for step in self.steps])

    @property
    def excluded(self) -> list[dict[str, Any]]:
        """What a person left out, with `start` and `end` as the points have them, and `why`."""
        return [
            self._dated(each)
            | {"why": each.why, "kind": "point" if each.kind == "dropped" else "stretch"}
            for each in self.exclusions
        ]

    @property
    def happened(self) -> list[dict[str, Any]]:
        """The run's refills, bursts and other events, each with its `kind`, and dated likewise."""
        return [self._dated(each) | {"kind": each.kind} for each in self.events]

    @property
    def layers(self) -> pd.DataFrame:
        """The mean conductivity between neighbouring thermometers, for each usable point, in SI."""
        return layers_table(self.between, self.source)

    @property
    def vent_drop(self) -> VentDrop | None:
        """What the vent adds to the vessel's pressure, if it was declared, read or fitted.

        It is ``linear · m + quadratic · m²``, Pa, at a mass flow m, kg/s.
        """
        return self.series.vent_drop

    def _dated(self, event: Event) -> dict[str, Any]:
        return {
            "source": self.source,
            "start": self._moment(event.start),
            "end": self._moment(event.end),
            "elapsed_start": event.start,
            "elapsed_end": event.end,
        }

    def _row(self, point: Point) -> dict[str, object]:
        return {
            "source": self.source,
            "specimen": self.specimen.name if self.specimen else None,
            "start": self._moment(point.elapsed_start),
            "end": self._moment(point.elapsed_end),
            "status": point.status,
            "reason": point.reason and point.reason.worded(without_settings).rstrip("."),
            "provenance": "simulated" if self.simulated else "measured",
            "gauge_unit": self.rig.pressure_unit.name,
            **point.columns(),
            "calibration": calibration_digests(
                self.rig, point.shared_terms, self.calibrated, point.gauges
            ),
            "method": point.method,
            "instruments": ", ".join([*point.meters, *point.gauges]),
        }

    def _moment(self, seconds: float) -> pd.Timestamp | None:
        if self.start is None:
            return None
        return self.start + pd.Timedelta(milliseconds=round(seconds * 1e3))


def reduce_log(
    log: Log | str | PathLike[str] | pd.DataFrame,
    rig: Rig | Mapping[str, Any] | str | PathLike[str] | None = None,
    *,
    specimen: Specimen | Mapping[str, Any] | str | PathLike[str] | None = None,
    windows: Sequence[str] = (),
    method: Method = "auto",
    exclude: Sequence[Omission | str] = (),
    drop: Sequence[Omission | str] = (),
) -> Reduction:
    """Find a log's steps, and give each one's k_eff with its uncertainty.

    Parameters
    ----------
    log
        A file, a DataFrame as `read_log` takes it, or what `read_log` or `join_logs` returned.
    rig, specimen
        A run file holds its own; these override them. Any other log needs a rig. Each may be a path
        or a dict as well.
    windows
        Stretches such as ``"2h..3h"``. They give `manual` points, in place of the automatic ones.
    method
        ``"auto"`` fits the conduction in the gap to the whole log, if the rig has a geometry, a
        warm boundary and a gauge. ``"steps"`` judges each step by itself.
    exclude
        Stretches whose boil-off is left out, such as ``"5h..6h"``. The automatic steps remain.
        Those in the notes beside the log are always left out.
    drop
        Times such as ``"8h"``. The step that holds each gives no point. Here and in `exclude`, an
        `Omission` adds the reason.

    Returns
    -------
    Reduction
        With its `points` in SI, and its `warnings`.

    Raises
    ------
    InputError
        If the log, the rig or a window cannot be used.

    References
    ----------
    Jin et al. (2014), eq. 9, with the corrections in docs/method.md.
    """
    if method not in get_args(Method):
        raise InputError(f"method: '{method}' is not known. Choose from 'auto' or 'steps'.")
    rig, specimen = as_rig(rig), None if specimen is None else load_specimen(specimen)
    log = as_log(log, rig)
    source = source_of(log)
    header = log.header
    if rig is None:
        if header is None:
            raise InputError(OfRun.NEEDS_RIG().about(source))
        rig = header.rig
    if specimen is None and header and header.specimen:
        specimen = parse_specimen(header.specimen, source)

    rig = rig.in_gas(specimen.gas) if specimen else rig
    rig.check_vent_pressure()
    rig.check_measures_boil_off()
    spans = [parse_window(window, log) for window in _listed(windows)]
    exclusions = [parse_exclusion(each, log) for each in _omissions(exclude)]
    noted = read_annotations(log.paths, log.start, float(log.seconds[-1]))
    exclusions += noted.exclusions
    readings = si_readings(log.seconds, columns_of(log, rig), rig)
    readings = Totals(rig).as_flows(log.seconds, readings)
    on_change = [
        name
        for name in rig.with_role("heater")
        if name in readings and not header and is_logged_on_change(log.seconds, readings[name])
    ]
    readings |= {name: held(log.seconds, readings[name], bin_width(rig)) for name in on_change}
    binned = bin_channels(log.seconds, readings, rig, bin_width(rig))
    try:
        course = find_events(binned, rig, spans_of(exclusions, "excluded"), noted.refills)
        series, own = course.series, own_estimates(course, rig)
        is_fitted = method == "auto" and can_fit(rig) and not spans
        run = estimate_run(own, series, course.events, rig) if is_fitted else RunEstimates()
        chosen = chosen_estimates(own, run.estimates, rig.steady.tolerance.value)
        chosen, series, fit = with_fit(chosen, series, run.fit, rig)
        steps = [describe_step(estimate, series, rig) for estimate in chosen]
        if spans:
            steps = [manual_step(span, log.seconds, readings, series, steps, rig) for span in spans]
        dropped = [(step_at(each.window, steps, log), each.why) for each in _omissions(drop)]
    except InputError as error:
        raise error.about(source) from None
    exclusions += [Event(step.start, step.end, "dropped", why=why) for step, why in dropped]
    steps = [step for step in steps if not any(step is other for other, _ in dropped)]
    events = events_with_fit(course.events, series, fit)
    layers, of_layers = find_layers(steps, series, fit.interior if fit else None, rig)
    declared = specimen is not None and specimen.provenance == "simulated"
    messages = (
        *plain(log.warnings),
        *noted.messages,
        *rig_cautions(rig),
        *gauge_cautions(rig, specimen),
        *series.messages,
        *gas_cautions(events, series),
        *run.messages,
        *heater_messages([estimate.signal for estimate in own], series, rig),
        *point_cautions(steps, series, rig),
        *of_layers,
    )
    return Reduction(
        source=source,
        rig=rig,
        specimen=specimen,
        shape_factor=rig.shape_factor,
        simulated=declared or is_simulated(log),
        warnings=worded(messages),
        masked={name: masked_counts(bins) for name, bins in binned.items()},
        start=log.start,
        instruments=dict(header.instruments) if header else {},
        series=dataclasses.replace(series, heater_is_held=bool(on_change)),
        steps=tuple(steps),
        fit=fit,
        exclusions=tuple(sorted(exclusions, key=lambda each: each.start)),
        notes=noted.notes,
        events=tuple(events),
        messages=messages,
        between=layers,
    )


def _listed(given: Sequence[Any]) -> Sequence[Any]:
    return [given] if isinstance(given, str) else given


def _omissions(given: Sequence[Omission | str]) -> list[Omission]:
    return [Omission(each) if isinstance(each, str) else each for each in _listed(given)]
