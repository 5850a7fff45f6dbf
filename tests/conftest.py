import json
import os
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings

from fits.fluids import prefer_fast_start
from pipeline.cli.app import main
from pipeline.commands.batches import Workers

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
prefer_fast_start()
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")

BLANK_PICTURE = {"png": b"", "svg": b"<svg/>", "pdf": b""}


def pytest_xdist_auto_num_workers(config):
    """One more than the cores, as many of the slow tests wait for a port or a clock."""
    return (os.cpu_count() or 1) + (config.option.markexpr != "not slow")


@pytest.fixture(autouse=True)
def _cheap_reports(request, monkeypatch):
    """Figures are built but not saved, and tasks stay in this process, unless a mark asks."""
    if not request.node.get_closest_marker("pictures"):
        monkeypatch.setattr("pipeline.render.html._saved", lambda figure: BLANK_PICTURE)
    if not request.node.get_closest_marker("processes"):
        monkeypatch.setattr(Workers, "run", lambda _, work, tasks: enumerate(map(work, tasks)))


@dataclass
class Outcome:
    status: int
    stdout: str
    stderr: str

    @property
    def json(self):
        def refuse(constant):
            raise AssertionError(f"{constant} is not strict JSON")

        assert self.stdout, self.stderr
        return json.loads(self.stdout, parse_constant=refuse)


@pytest.fixture
def boiloff(capsys):
    """Run the command in this process: `boiloff("check", path, "--json").json`."""

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stopped:
            main([str(argument) for argument in arguments])
        return Outcome(stopped.value.code or 0, *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def samples():
    return Path(__file__).parent / "samples"


@pytest.fixture(scope="session")
def real_samples():
    """Third parties' logs, which are not ours to ship."""
    folder = Path(__file__).parents[2] / "shared" / "samples"
    if not folder.is_dir():
        pytest.skip("the sample logs are not beside this checkout")
    return folder
