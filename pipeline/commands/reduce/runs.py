"""One run, from its files to its report."""

import dataclasses
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from fits.messages import Message
from pipeline.commands.batches import FailedRun
from pipeline.commands.reduce.result import ReducedRun
from pipeline.formats.notes import notes_path
from pipeline.reading.joining import join_logs
from pipeline.reading.read_log import read_log
from pipeline.reduction.events.event import Omission
from pipeline.reduction.reduce import Method, reduce_log
from pipeline.render.blocks import Hyperlink
from pipeline.render.files import OutputFolder
from pipeline.render.provenance import file_hashes
from pipeline.render.text import distinct_stems
from pipeline.render.units import ChosenUnits
from rigs.files.rig import Rig
from rigs.files.specimen import Specimen


@dataclass(frozen=True)
class RunTask:
    """One run, which several files may hold between them."""

    paths: tuple[Path, ...]
    rig: Rig | None
    specimen: Specimen | None
    windows: tuple[str, ...]
    method: Method
    exclude: tuple[Omission, ...]
    hashes: dict[str, str]  # of the rig and specimen files
    out: OutputFolder | None
    units: ChosenUnits | None = None
    page: str = ""  # in a batch: its report, from the batch's own

    def failure(self, cause: Message) -> FailedRun:
        source = " + ".join(map(str, self.paths))
        named = any(str(path) in str(cause) for path in self.paths)
        return FailedRun(source, cause if named else cause.about(source))


def reduce_run(task: RunTask, prepared_rig: Callable[[], Rig | None] | None = None) -> ReducedRun:
    """Reduce one run, and write its report if it has a folder."""
    log = join_logs([read_log(path, task.rig) for path in task.paths])
    with ThreadPoolExecutor(1) as thread:
        hashing = thread.submit(file_hashes, with_notes(task.paths))
        rig = (prepared_rig and prepared_rig()) or task.rig
        reduction = reduce_log(
            log,
            rig,
            specimen=task.specimen,
            windows=task.windows,
            method=task.method,
            exclude=task.exclude,
        )
    hashes = hashing.result() | task.hashes
    if task.out:
        from pipeline.commands.reduce.report import write_run_report

        up = Hyperlink("All runs", "../" * task.page.count("/") + "report.html")
        write_run_report(reduction, hashes, task.out, task.units, [up] if task.page else [])
    return dataclasses.replace(ReducedRun.of(reduction, hashes), report=task.page)


def with_notes(logs: Sequence[Path]) -> list[Path]:
    """The files that a reduction of these logs reads."""
    return [*logs, *filter(Path.is_file, map(notes_path, logs))]


def one_task_a_file(task: RunTask) -> list[RunTask]:
    tasks = []
    stems = distinct_stems(Path(path.name.removesuffix(".gz")).stem for path in task.paths)
    for path, name in zip(task.paths, stems, strict=True):
        out = task.out.subfolder("runs").subfolder(name) if task.out else None
        page = f"runs/{name}/report.html"
        tasks.append(dataclasses.replace(task, paths=(path,), out=out, page=page))
    return tasks
