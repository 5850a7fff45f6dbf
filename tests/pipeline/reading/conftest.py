import itertools

import pytest

from pipeline.reading.read_log import read_log
from rigs.files.rig import parse_rig


@pytest.fixture
def write(tmp_path):
    """Save text or bytes under a new name."""
    numbers = itertools.count(1)

    def save(content, suffix=".csv"):
        path = tmp_path / f"log{next(numbers)}{suffix}"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def read(write):
    """`read(text, date_order="dmy")`: keywords are the rig's `archive`."""

    def read_text(content, **archive):
        return read_log(write(content), parse_rig({"cryogen": "nitrogen", "archive": archive}))

    return read_text
