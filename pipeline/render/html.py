"""One self-contained report.html, with its figures beside it as PNG, SVG and PDF."""

import base64
import io
import re
import warnings
from dataclasses import replace
from pathlib import Path

import jinja2
import matplotlib
from matplotlib.figure import Figure

from fits.messages import worded
from fits.readable import typeset
from pipeline.render.blocks import Chapter, Hyperlink, Picture, Report, Table
from pipeline.render.files import OutputFolder
from pipeline.render.references import cited_in
from pipeline.render.table_files import files_of, write_tables
from pipeline.render.text import printable
from pipeline.render.voices import in_report

_LATER_STAGES = ("fit", "refit")  # their files may share a folder with those of a reduction
_PNG_WIDTH = 1400  # pixels: over 400 to the inch in a journal's column


def _saved(figure: Figure) -> dict[str, bytes]:
    """In each format, the same bytes every time."""
    png, svg, pdf = io.BytesIO(), io.BytesIO(), io.BytesIO()
    # Journals refuse the Type 3 fonts that matplotlib embeds by default.
    settings = matplotlib.rc_context({"svg.hashsalt": "boiloff", "pdf.fonttype": 42})
    with settings, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a name in a script we lack
        figure.set_dpi(_PNG_WIDTH / figure.get_figwidth())
        if layout := figure.get_layout_engine():  # left to it, each saving would draw twice
            layout.execute(figure)
            figure.set_layout_engine(None)
        figure.savefig(png, format="png", dpi=figure.dpi)
        figure.savefig(svg, format="svg", metadata={"Date": None})
        figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
    return {"png": png.getvalue(), "svg": svg.getvalue(), "pdf": pdf.getvalue()}


def _write_picture(picture: Picture, out: OutputFolder) -> bytes:
    """Returns the SVG, for the page."""
    files = _saved(picture.figure)
    for suffix, content in files.items():
        out.write(f"{picture.name}.{suffix}", content)
    return files["svg"]


def _with_tables(report: Report, out: OutputFolder, command: str) -> Report:
    """Save its tables for a paper, and list them before its last chapter."""
    if not report.tables:
        return report
    prefix = f"{command}-" if command in _LATER_STAGES else ""
    write_tables(report.tables, out, prefix)
    rows = [
        [table.title.replace("-", " "), *map(Hyperlink, files_of(table, prefix))]
        for table in report.tables
    ]
    listing = Chapter("Tables for a paper", [Table(["table", "CSV", "LaTeX", "workbook"], rows)])
    return replace(report, evidence=[*report.evidence[:-1], listing, *report.evidence[-1:]])


def _heading(text: str) -> str:
    """With its unit typeset.

    >>> _heading("WBT [degC]")
    'WBT [°C]'
    """
    return re.sub(r"\[.*\]$", lambda unit: typeset(unit[0]), text)


def write_report(report: Report, out: OutputFolder, command: str) -> Path:
    report = _with_tables(report, out, command)
    said = [re.sub("`([^`]+)`", r"‘\1’", text) for text in worded(report.warnings, in_report)]
    blocks = [*report.result, *(block for part in report.evidence for block in part.blocks)]
    images = {
        block.name: base64.b64encode(_write_picture(block, out)).decode("ascii")
        for block in blocks
        if isinstance(block, Picture)
    }
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("pipeline.render", "."),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters |= {"text": printable, "heading": _heading}
    template = environment.get_template("report.html.jinja")
    page = template.render(report=report, warnings=said, images=images, command=command)
    if references := cited_in(page):
        cited = replace(report, evidence=[*report.evidence, Chapter("References", references)])
        page = template.render(report=cited, warnings=said, images=images, command=command)
    return out.write("report.html", page)
