"""`reduce`: from logs to points, one run or a whole archive."""

import dataclasses
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from pipeline.formats.points import for_csv
from pipeline.jobs.finding import find_logs
from pipeline.jobs.pool import in_pool
from pipeline.reading.logs import join_logs, read_log
from pipeline.reduction.reduce import reduce_log
from pipeline.reports.provenance import file_hashes
from pipeline.reports.reduce.result import FailedRun, ReducedRun, ReduceResult
from pipeline.reports.render.files import OutputFolder, strict_json
from pipeline.reports.render.text import file_stem
from rigs.errors import InputError
from rigs.files.rig import Rig, load_rig
from rigs.files.specimen import Specimen, load_specimen
from rigs.shape_factors import shape_factor

# Told of each run of a batch as it ends, with how many have ended and how many there are.
Progress = Callable[[ReducedRun | FailedRun, int, int], None]


@dataclass(frozen=True)
class RunTask:
    """One run, which several files may hold between them."""

    paths: tuple[Path, ...]
    rig: Rig | None
    specimen: Specimen | None
    windows: tuple[str, ...]
    hashes: dict[str, str]  # of the rig and specimen files
    out: OutputFolder | None

    def failure(self, cause: str) -> FailedRun:
        source = " + ".join(map(str, self.paths))
        named = any(str(path) in cause for path in self.paths)
        return FailedRun(source, cause if named else f"{source}: {cause}")


def run_reduce(
    names: Sequence[str],
    *,
    rig_file: Path | None,
    specimen_name: str | None,
    windows: tuple[str, ...],
    join: bool,
    out_path: Path | None,
    progress: Progress,
) -> ReduceResult:
    """Reduce the logs that the names, folders and patterns stand for, and write any results."""
    rig = load_rig(rig_file) if rig_file else None
    specimen = load_specimen(specimen_name) if specimen_name else None
    found = find_logs(names)
    settings = [Path(name) for name in (rig_file, specimen_name) if name and Path(name).is_file()]
    out = OutputFolder(out_path, [*found.files, *settings]) if out_path else None
    task = RunTask(tuple(found.files), rig, specimen, windows, file_hashes(settings), out)
    is_batch = found.is_batch and not join
    if is_batch and windows and len(found.files) > 1:
        raise InputError("--window belongs to one run. Name one log, or add --join.")
    runs = reduce_batch(_one_task_a_file(task), progress) if is_batch else [reduce_run(task)]
    result = ReduceResult(runs, is_batch, found.warnings, {"windows": windows, "join": join})
    if out:
        out.write("result.json", strict_json(result.json()) + "\n")
    if out and is_batch:
        from pipeline.reports.reduce.report import write_batch_report

        out.write_csv("points.csv", for_csv(result.points))
        write_batch_report(result, out)
    return result


def reduce_run(task: RunTask) -> ReducedRun:
    """Reduce one run, and write its report if it has a folder."""
    with ThreadPoolExecutor(1) as aside:
        # Parsing and hashing release the GIL, so these cost a large log little time.
        if task.rig and task.rig.geometry:
            aside.submit(shape_factor, task.rig.geometry)  # it is cached
        log = join_logs([read_log(path, task.rig) for path in task.paths])
        hashing = aside.submit(file_hashes, task.paths)
        reduction = reduce_log(log, task.rig, specimen=task.specimen, windows=task.windows)
    hashes = hashing.result() | task.hashes
    if task.out:
        from pipeline.reports.reduce.report import write_run_report

        write_run_report(reduction, hashes, task.out)
    return ReducedRun.of(reduction, hashes)


def reduce_batch(tasks: Sequence[RunTask], progress: Progress) -> list[ReducedRun | FailedRun]:
    """Reduce runs on all cores. No failure stops the rest."""
    died = "its process died, perhaps for want of memory. Reduce it by itself."
    runs = {}
    for number, run in in_pool(_attempt, tasks):
        runs[number] = run or tasks[number].failure(died)
        progress(runs[number], len(runs), len(tasks))
    return [runs[number] for number in range(len(tasks))]


def _attempt(task: RunTask) -> ReducedRun | FailedRun:
    try:
        return reduce_run(task)
    except InputError as error:
        return task.failure(str(error))
    except Exception as error:  # one strange file must not cost a night's batch
        return task.failure(f"{type(error).__name__}: {error}")


def _one_task_a_file(task: RunTask) -> list[RunTask]:
    tasks, taken = [], set()
    for path in task.paths:
        stem = name = file_stem(path.name.removesuffix(".gz").rpartition(".")[0] or path.name)
        number = 1
        while name.casefold() in taken:  # as on Windows
            number += 1
            name = f"{stem}-{number}"
        taken.add(name.casefold())
        out = task.out.subfolder("runs").subfolder(name) if task.out else None
        tasks.append(dataclasses.replace(task, paths=(path,), out=out))
    return tasks
