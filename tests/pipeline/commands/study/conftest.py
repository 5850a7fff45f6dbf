import pytest

from pipeline.commands.batches import Workers


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def no_pictures(monkeypatch):
    """Saving them takes most of a study's time. Its tasks stay in this process, to be so spared."""
    monkeypatch.setattr(Workers, "run", lambda _, work, tasks: enumerate(map(work, tasks)))
    monkeypatch.setattr("pipeline.render.html._write_picture", lambda *_: b"")
