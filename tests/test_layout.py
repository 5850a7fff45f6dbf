"""The source is laid out as docs/architecture.md says."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[1]
PACKAGES = ("pipeline", "rigs", "fits", "drivers")
SOURCES = [path for package in PACKAGES for path in (ROOT / package).rglob("*.py")]


def test_the_map_has_every_folder():
    page = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    mapped = set(re.findall(r"^\| `(\S+)/` \|", page, re.MULTILINE))
    assert mapped == {path.parent.relative_to(ROOT).as_posix() for path in SOURCES}


def test_the_way_of_a_log_names_functions_that_exist():
    page = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| `(\w+)` \| `(\S+\.py)` \|", page, re.MULTILINE)
    assert len(rows) > 10
    for function, module in rows:
        assert f"\ndef {function}(" in (ROOT / "pipeline" / module).read_text(encoding="utf-8")
