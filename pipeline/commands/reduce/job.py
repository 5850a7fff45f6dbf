"""`reduce`: from logs to points, one run or a whole archive."""

import gc
import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import rigs
from pipeline.commands.batches import FailedRun, Progress, Workers, aside, counting
from pipeline.commands.globbing import find_logs

if TYPE_CHECKING:
    from pipeline.commands.reduce.result import ReduceResult
    from pipeline.reduction.reduce import Method
    from pipeline.render.units import ChosenUnits

_LARGE_LOG = 10_000_000  # bytes; a smaller one is read before a second process has started
_USUAL_VENT_PRESSURES = (70_000.0, 115_000.0)  # Pa


def run_reduce(
    names: Sequence[str],
    *,
    rig_file: Path | None,
    specimen_name: str | None,
    windows: tuple[str, ...],
    method: "Method",
    exclude: tuple[str, ...],
    join: bool,
    units: "ChosenUnits",
    out_path: Path | None,
    progress: Progress,
) -> "ReduceResult":
    """Reduce the logs that the names, folders and patterns stand for, and write any results."""
    found = find_logs(names)
    is_batch = found.is_batch and not join
    if is_batch and (windows or exclude) and len(found.files) > 1:
        option = "--window" if windows else "--exclude"
        raise rigs.InputError(f"{option} belongs to one run. Name one log, or add --join.")
    size = sum(path.stat().st_size for path in found.files if path.is_file())
    has_time = not is_batch and size > _LARGE_LOG and (os.cpu_count() or 1) > 1
    prepared_rig = aside(_prepared, rig_file) if rig_file and has_time else None

    # Only now, so that the libraries load while the rig is being prepared.
    from pipeline.commands.publishing import publish
    from pipeline.commands.reduce.result import ReducedRun, ReduceResult, messages_of_batch
    from pipeline.commands.reduce.runs import RunTask, one_task_a_file, reduce_run
    from pipeline.reduction.events.event import Omission
    from pipeline.render.files import OutputFolder
    from pipeline.render.provenance import file_hashes

    rig = rigs.load_rig(rig_file) if rig_file else None
    specimen = rigs.load_specimen(specimen_name) if specimen_name else None
    settings = [Path(name) for name in (rig_file, specimen_name) if name and Path(name).is_file()]
    omitted = tuple(Omission(window, "left out on the command line") for window in exclude)
    options = {"windows": windows, "join": join, "method": method, "exclude": exclude}
    hashes = file_hashes(settings)

    def job(out: OutputFolder | None) -> ReduceResult:
        task = RunTask(
            tuple(found.files), rig, specimen, windows, method, omitted, hashes, out, units
        )
        if not is_batch:
            run = reduce_run(task, prepared_rig)
            messages = [*found.messages, *run.messages]
            return ReduceResult(
                [run], False, units, messages=messages, hashes=run.hashes, settings=options
            )
        with Workers() as workers:
            runs = workers.run_batch(
                reduce_run, one_task_a_file(task), counting(progress, len(found.files))
            )
        reduced = [run for run in runs if isinstance(run, ReducedRun)]
        failed = [run.error.about("Failed") for run in runs if isinstance(run, FailedRun)]
        messages = [*found.messages, *failed, *messages_of_batch(reduced)]
        inputs = {path: digest for run in reduced for path, digest in run.hashes.items()}
        return ReduceResult(runs, True, units, messages=messages, hashes=inputs, settings=options)

    return publish(out_path, "reduce", job)


def _prepared(rig_file: Path) -> "rigs.Rig":
    """The rig, once it has looked up what a reduction will ask it for.

    Loading CoolProp and the finite elements takes as long as parsing a million rows, and holds
    the GIL, so a thread would not do.
    """
    gc.disable()  # the process ends with this
    rig = rigs.load_rig(rig_file)
    low, high = rig.fluid.boiling_range
    rig.fluid.saturation([min(max(pressure, low), high) for pressure in _USUAL_VENT_PRESSURES])
    for meter in rig.with_role("flow", "total").values():
        if meter.reference:
            rig.fluid.gas_density(meter.reference.value, meter.reference_pressure.value)
    _ = rig.shape_factor
    return rig
