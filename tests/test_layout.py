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
