"""The example notebook, in a real kernel."""

import base64
import io
import os
import re
from pathlib import Path

import nbclient
import nbformat
import pytest
from matplotlib.image import imread

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[1]


def test_the_example_shows_its_pictures_and_short_tables(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT), prepend=os.pathsep)
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = nbformat.read(ROOT / "docs" / "example.ipynb", as_version=4)
    nbclient.execute(notebook, cwd=str(tmp_path), timeout=600)

    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert not [out for cell in cells for out in cell.outputs if out.output_type == "stream"]
    shown = [[output.data for output in cell.outputs] for cell in cells]
    for cell, outputs in zip(cells, shown, strict=True):
        pictures = [data["image/png"] for data in outputs if "image/png" in data]
        assert len(pictures) == ("plot_" in cell.source), cell.source  # overlays make one picture
        for picture in pictures:
            assert imread(io.BytesIO(base64.b64decode(picture))).std() > 0.05
    tables = [data for outputs in shown for data in outputs if "text/html" in data]
    kinds = [data["text/plain"].partition(":")[0] for data in tables]
    assert {"Rig", "Reduction", "SpecimenFit", "SizedInsulation"} <= set(kinds)
    assert max(len(data["text/plain"]) for data in tables) < 1500
    assert "–" not in tables[kinds.index("SizedInsulation")]["text/plain"]
    alpha = re.search(r"<td>alpha</td><td>(.*?)<", tables[kinds.index("SpecimenFit")]["text/html"])
    assert float(alpha[1]) == pytest.approx(0.02, rel=0.05)  # what the notebook simulates
