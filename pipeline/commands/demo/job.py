"""The whole job on the virtual dewar: a lab's folder of logs, and its study."""

import functools
import tempfile
from collections.abc import Callable
from importlib import resources
from pathlib import Path

import yaml

from pipeline.commands.batches import Workers
from pipeline.commands.demo import lab
from pipeline.commands.demo.result import Demo
from pipeline.commands.publishing import publish
from pipeline.commands.study.job import carry_out
from pipeline.commands.study.plan import plan_study
from pipeline.formats.points import for_csv
from pipeline.render.files import OutputFolder
from rigs.examples import example_text


def run_demo(out: Path | None, tell: Callable[[str], None]) -> Demo:
    """Leaves in `out` the files that a user would have, so each command can be tried on them."""
    with tempfile.TemporaryDirectory() as scratch, Workers() as workers:
        return publish(
            out,
            "demo",
            lambda files: _demo(
                files or OutputFolder(Path(scratch)), workers, tell, with_reports=bool(files)
            ),
        )


def _demo(
    top: OutputFolder, workers: Workers, tell: Callable[[str], None], *, with_reports: bool
) -> Demo:
    examples = resources.files("pipeline.commands.demo")
    top.write("demo-rig.yaml", example_text("bench-dewar"))
    top.subfolder("lab").write("rig.yaml", examples.joinpath("rig.yaml").read_bytes())
    plan = plan_study(top.write("study.yaml", examples.joinpath("study.yaml").read_bytes()))

    def progress(what: str, done: int, total: int) -> None:
        tell(f"[{done}/{total}] {what}")

    tell(f"Logging {len(lab.LOGS)} runs of the virtual dewar")
    workers.run_all([functools.partial(lab.write_log, top, log) for log in lab.LOGS])
    tell("Running their study")
    study = carry_out(plan, top if with_reports else None, workers, progress)
    k_errors = {}
    for each in study.specimens:
        name, points = each.specimen.name, each.points
        folder = top.subfolder(f"demo-{name}")
        folder.write_csv("points.csv", for_csv(points))
        document = lab.specimen_document(name) | {"points": "points.csv"}
        folder.write("specimen.yaml", yaml.safe_dump(document, sort_keys=False))
        # At the gauge's readings, so the errors hold its calibration too.
        truth = lab.true_specimen(name).conductivity(points.pressure, points.warm, points.cold)
        k_errors[name] = max(points.k_eff / truth - 1, key=abs)
    return Demo(study, lab.TRUE_ALPHAS, k_errors, lab.METER_GAIN, workers)
