"""The work of `boiloff reduce`: plan the jobs, run them, and tell the result."""

import dataclasses
import sys
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from pipeline.cli import terminal
from pipeline.jobs.finding import find_logs
from pipeline.jobs.pool import Failure, Job, Outcome, run_batch, run_job
from pipeline.reduction.table import combined, for_csv
from pipeline.reports.provenance import file_hashes, record
from pipeline.reports.reduce.tables import result_table
from pipeline.reports.render.blocks import Block, Table
from pipeline.reports.render.files import OutputFolder, strict_json
from pipeline.reports.render.text import file_stem
from rigs.errors import InputError
from rigs.files.rig import load_rig
from rigs.files.specimen import load_specimen

Results = Sequence[Outcome | Failure]


def reduce_and_show(
    names: Sequence[str],
    rig_file: Path | None,
    specimen_name: str | None,
    windows: tuple[str, ...],
    join: bool,
    out_path: Path | None,
    as_json: bool,
    after_reading: Callable[[], None],
) -> bool:
    """True if every run gave a usable point."""
    rig = load_rig(rig_file) if rig_file else None
    specimen = load_specimen(specimen_name) if specimen_name else None
    found = find_logs(names)
    for path in found.files:
        if path.suffix.lower() in (".yaml", ".yml"):
            raise InputError(f"{path}: is not a log. Put --rig or --specimen before it.")
    settings_files = [
        Path(name) for name in (rig_file, specimen_name) if name and Path(name).is_file()
    ]
    out = OutputFolder(out_path, [*found.files, *settings_files]) if out_path else None
    job = Job(tuple(found.files), rig, specimen, windows, file_hashes(settings_files), out)
    is_batch = found.is_batch and not join
    if is_batch and windows and len(found.files) > 1:
        raise InputError("--window belongs to one run. Name one log, or add --join.")
    results = (
        _run_with_progress(_one_job_a_file(job)) if is_batch else [run_job(job, after_reading)]
    )

    outcomes = [result for result in results if isinstance(result, Outcome)]
    points = combined([outcome.points for outcome in outcomes])
    warnings = found.warnings + (_batch_warnings(results) if is_batch else [*outcomes[0].warnings])
    hashes = {path: digest for outcome in outcomes for path, digest in outcome.hashes.items()}
    result = {
        "points": points.to_dict("records"),
        "runs": [_run_entry(result) for result in results],
        "warnings": warnings,
        "record": record(hashes, {"windows": windows, "join": join}),
    }
    summary = _summary(results)
    if out:
        out.write("result.json", strict_json(result) + "\n")
        if is_batch:
            out.write_csv("points.csv", for_csv(points))
        if is_batch and outcomes:
            from pipeline.reports.reduce.report import batch_report
            from pipeline.reports.render.html import write_report

            unit = outcomes[0].pressure_unit
            write_report(batch_report(points, unit, summary, warnings, hashes), out, "reduce")
    if as_json:
        terminal.show_json(result)
    else:
        blocks: list[Block] = [
            result_table(outcome.points, outcome.pressure_unit, outcome.source)
            for outcome in outcomes
            if len(outcome.points)
        ]
        terminal.show([*blocks, summary] if is_batch else blocks)
    terminal.warn(warnings)
    if out:
        terminal.tell(f"Wrote the results to {out.path}. Open report.html there.")
    done = all(isinstance(result, Outcome) and result.has_usable_point for result in results)
    if not done and not is_batch:
        terminal.complain("the log gave no usable point.")
    return done


def _one_job_a_file(job: Job) -> list[Job]:
    jobs, taken = [], set()
    for path in job.paths:
        stem = name = file_stem(path.name.removesuffix(".gz").rpartition(".")[0] or path.name)
        number = 1
        while name.casefold() in taken:  # as on Windows
            number += 1
            name = f"{stem}-{number}"
        taken.add(name.casefold())
        out = job.out.subfolder("runs").subfolder(name) if job.out else None
        jobs.append(dataclasses.replace(job, paths=(path,), out=out))
    return jobs


def _run_with_progress(jobs: list[Job]) -> Results:
    from rich.progress import Progress

    from pipeline.reports.render.console import console

    results: dict[int, Outcome | Failure] = {}
    interactive = sys.stderr.isatty()
    with Progress(console=console(stderr=True), transient=True, disable=not interactive) as bar:
        task = bar.add_task("Reducing", total=len(jobs))
        for number, result in run_batch(jobs):
            results[number] = result
            bar.advance(task)
            if not interactive:
                terminal.tell(f"[{len(results)}/{len(jobs)}] {result.source}: {_verdict(result)}")
    return [results[number] for number in range(len(jobs))]


def _verdict(result: Outcome | Failure) -> str:
    if isinstance(result, Failure):
        return "failed"
    return "done" if result.has_usable_point else "no usable point"


def _run_entry(result: Outcome | Failure) -> dict[str, Any]:
    if isinstance(result, Failure):
        return {"source": result.source, "error": result.error}
    return {"source": result.source, "error": None, **result.details}


def _batch_warnings(results: Results) -> list[str]:
    """Failures first. What holds for every run, as a rig's warning does, is said once."""
    outcomes = [result for result in results if isinstance(result, Outcome)]
    counts = Counter(warning for outcome in outcomes for warning in set(outcome.warnings))
    first = outcomes[0].warnings if len(outcomes) > 1 else ()
    common = [warning for warning in first if counts[warning] == len(outcomes)]
    return [
        *(f"Failed: {result.error}" for result in results if isinstance(result, Failure)),
        *(f"Every run: {warning}" for warning in common),
        *(
            warning if warning.startswith(outcome.source) else f"{outcome.source}: {warning}"
            for outcome in outcomes
            for warning in outcome.warnings
            if warning not in common
        ),
    ]


def _summary(results: Results) -> Table:
    rows = []
    for result in results:
        statuses = Counter(result.points["status"] if isinstance(result, Outcome) else ())
        points = ", ".join(f"{count} {status}" for status, count in statuses.items())
        rows.append([result.source, _verdict(result), points or "none"])
    verdicts = Counter(map(_verdict, results))
    note = f"{len(results)} log(s): " + ", ".join(f"{n} {what}" for what, n in verdicts.items())
    return Table(["log", "result", "points"], rows, "Summary", note + ".")
