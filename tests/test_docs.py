"""Every page of the manual runs from top to bottom, in an empty folder.

A block with `title="name"` is written to that file, each `boiloff` line of an `sh` block must exit
with 0, and `python` blocks are run. A titled `diff` block edits its file. Others are only shown.
"""

import re
import runpy
import shlex
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r'^```(\w*)(?: title="(.+?)")?\n(.*?)^```', re.MULTILINE | re.DOTALL)


def examples(page):
    return [
        (language, title, body)
        for language, title, body in BLOCK.findall(page.read_text(encoding="utf-8"))
        if title
        or language == "python"
        or (language == "sh" and re.search("^boiloff ", body, re.M))
    ]


def edit(path, diff):
    lines, text = diff.splitlines(keepends=True), path.read_text(encoding="utf-8")
    old, new = ("".join(line[1:] for line in lines if line[0] != other) for other in "+-")
    assert text.count(old) == 1, old
    path.write_text(text.replace(old, new), encoding="utf-8")


def run_examples(page, boiloff):
    """Yields each command once it has run."""
    names = {}
    for language, title, body in examples(page):
        if title and language == "diff":
            edit(Path(title), body)
        elif title:
            Path(title).parent.mkdir(parents=True, exist_ok=True)
            Path(title).write_text(body, encoding="utf-8")
        elif language == "python":
            Path("example.py").write_text(body, encoding="utf-8")
            names = runpy.run_path("example.py", names)
        else:
            for line in re.findall("^boiloff (.*)", body.replace("\\\n", " "), re.MULTILINE):
                command, _, target = line.partition(" > ")
                result = boiloff(*shlex.split(command, comments=True))
                assert result.status == 0, f"boiloff {line}\n{result.stderr}"
                if target:
                    Path(target.split()[0]).write_text(result.stdout, encoding="utf-8")
                yield command


# The first guide is run by the study's test_guide.py, which checks its results too.
@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [p for p in PAGES if examples(p) and p.name != "study.md"], ids=lambda page: page.name
)
def test_examples(page, tmp_path, monkeypatch, boiloff):
    monkeypatch.chdir(tmp_path)
    list(run_examples(page, boiloff))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    prose = BLOCK.sub("", page.read_text(encoding="utf-8"))
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall("^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-").lower() for h in headings]
