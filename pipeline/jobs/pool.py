"""Reducing runs one by one, or side by side in a pool of processes."""

import multiprocessing
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor, as_completed
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from pipeline.reading.logs import join_logs, read_log
from pipeline.reduction.reduce import Reduction, reduce_log
from pipeline.reports.provenance import file_hashes
from pipeline.reports.render.files import OutputFolder
from rigs.errors import InputError
from rigs.files.rig import Rig
from rigs.files.specimen import Specimen
from rigs.units import Unit


@dataclass(frozen=True)
class Job:
    """One run, which several files may hold between them."""

    paths: tuple[Path, ...]
    rig: Rig | None
    specimen: Specimen | None
    windows: tuple[str, ...]
    hashes: dict[str, str]  # of the rig and specimen files
    out: OutputFolder | None

    @property
    def source(self) -> str:
        return " + ".join(map(str, self.paths))


@dataclass(frozen=True)
class Outcome:
    """What came of a job: small enough to keep for a whole archive."""

    source: str
    points: pd.DataFrame
    pressure_unit: Unit
    warnings: tuple[str, ...]
    hashes: dict[str, str]
    details: dict[str, Any]  # for the JSON

    @property
    def has_usable_point(self) -> bool:
        return bool(self.details["usable_points"])


@dataclass(frozen=True)
class Failure:
    source: str
    error: str


def run_job(job: Job, after_reading: Callable[[], None] = lambda: None) -> Outcome:
    log = join_logs([read_log(path, job.rig) for path in job.paths])
    after_reading()
    with ThreadPoolExecutor(1) as aside:
        hashing = aside.submit(file_hashes, job.paths)
        reduction = reduce_log(log, job.rig, specimen=job.specimen, windows=job.windows)
    hashes = hashing.result() | job.hashes
    if job.out:
        from pipeline.reports.reduce.report import write_run_report

        write_run_report(reduction, hashes, job.out)
    return Outcome(
        source=job.source,
        points=reduction.points,
        pressure_unit=reduction.rig.pressure_unit,
        warnings=reduction.warnings,
        hashes=hashes,
        details=_details(reduction),
    )


def _details(reduction: Reduction) -> dict[str, Any]:
    shape, rig = reduction.shape_factor, reduction.rig
    points = [step.point for step in reduction.steps]
    return {
        "usable_points": sum(point.usable for point in points if shape is None or point.k_eff > 0),
        "simulated": reduction.simulated,
        "masked": reduction.masked,
        "shape_factor": shape and {"method": shape.method, "value": shape.value},
        "steady": {"window": rig.steady.window.value, "tolerance": rig.steady.tolerance.value},
        "rig": rig.document,
    }


def run_batch(jobs: Sequence[Job]) -> Iterator[tuple[int, Outcome | Failure]]:
    """Each job's number and result, as it ends. No failure stops the rest."""
    workers = min(len(jobs), os.cpu_count() or 1, 61)  # Windows allows no more
    if workers == 1:
        yield from enumerate(map(_attempt, jobs))
        return
    pool = ProcessPoolExecutor(workers, mp_context=multiprocessing.get_context("spawn"))
    try:
        numbers = {pool.submit(_attempt, job): number for number, job in enumerate(jobs)}
        for future in as_completed(numbers):
            number = numbers[future]
            if future.exception():
                cause = "its process died, perhaps for want of memory. Reduce it by itself."
                yield number, Failure(jobs[number].source, f"{jobs[number].source}: {cause}")
            else:
                yield number, future.result()
    finally:
        pool.shutdown(cancel_futures=True)


def _attempt(job: Job) -> Outcome | Failure:
    try:
        return run_job(job)
    except InputError as error:
        message = str(error)
    except Exception as error:  # one strange file must not cost a night's batch
        message = f"{type(error).__name__}: {error}"
    named = any(str(path) in message for path in job.paths)
    return Failure(job.source, message if named else f"{job.source}: {message}")
